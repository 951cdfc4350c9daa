// Members pin each other strictly, and share a cookie. Outsiders use their names and know the
// cookie, but have other keys.

#include <filesystem>

#include "auth_plugins/ed25519_quic/plugin.h"
#include "bench/members/kit.h"
#include "crypto/ed25519.h"
#include "crypto/random.h"

namespace kadgate::members {
namespace {

namespace fs = std::filesystem;

std::string Name(int index) { return "node" + std::to_string(index) + "@127.0.0.1"; }
std::string Pin(const std::string& folder, int index) {
  return folder + "/pins/" + Name(index) + ".pub";
}

void Prepare(const std::string& folder, int count) {
  WriteFile(folder + "/barrel-cookie", "KNOWNTOALL");
  fs::create_directory(folder + "/pins");
  crypto::SystemRandom random;
  for (int index = 0; index < count; ++index) {
    const std::string keys = folder + "/" + Name(index);
    const crypto::Ed25519Seed seed = random.Array<32>();
    fs::create_directory(keys);
    fs::create_directory_symlink(folder + "/pins", keys + "/trusted");
    WriteFile(keys + "/node.key", std::string(AsText(seed)));
    WriteFile(Pin(folder, index), std::string(AsText(crypto::Ed25519Key(seed).public_key())));
  }
}

std::string Options(const std::string& folder, const std::string& keys, int index) {
  return "key-dir=" + folder + "/" + keys + ",cookie-file=" + folder +
         "/barrel-cookie,name=" + Name(index);
}

std::string Member(const std::string& folder, int index) {
  return Options(folder, Name(index), index) + ",trust=strict";
}

std::string Outsider(const std::string& folder, int index) {
  return Options(folder, "outsider" + std::to_string(index), index);
}

void Withdraw(const std::string& folder, int /*count*/, int index) {
  fs::remove(Pin(folder, index));
}

const bool registered =
    Register({"Ed25519Quic", kadgate_plugin_ed25519_quic, Prepare, Member, Outsider, Withdraw});

}  // namespace
}  // namespace kadgate::members
