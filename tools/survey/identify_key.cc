#include "tools/survey/identify_key.h"

#include "absl/strings/str_cat.h"
#include "base/files.h"
#include "crypto/channel.h"
#include "crypto/key_file.h"
#include "tools/output.h"
#include "tools/shared_dir.h"

namespace kadgate::tools {
namespace {

constexpr size_t kMachineIdSize = 32;

absl::StatusOr<crypto::PrivateKey> StoredIdentifyKey() {
  const std::string folder = FindSharedDir();
  if (folder.empty()) return absl::UnavailableError("no shared folder can be written");
  const std::string file = folder + "/identify.key";
  auto key = crypto::ReadKeyFile(file);
  if (absl::IsNotFound(key.status())) key = crypto::CreateKeyFile(file);
  // Another command was quicker.
  return absl::IsAlreadyExists(key.status()) ? crypto::ReadKeyFile(file) : key;
}

// Containers often lack the first, and share the second with their host until it restarts.
std::optional<crypto::PrivateKey> KeyOfThisMachine() {
  for (const char* path : {"/etc/machine-id", "/proc/sys/kernel/random/boot_id"}) {
    const std::string id = base::ReadFileStart(path, kMachineIdSize).value_or("");
    if (id.size() < kMachineIdSize) continue;
    return crypto::PrivateKey::Parse(
        crypto::HmacSha256(AsBytes(id), {AsBytes("kadgate identify 1")}));
  }
  return std::nullopt;
}

}  // namespace

crypto::PrivateKey LoadIdentifyKey() {
  const auto stored = StoredIdentifyKey();
  if (stored.ok()) return *stored;
  const auto derived = KeyOfThisMachine();
  Log(LogLevel::kWarning,
      absl::StrCat(stored.status().message(), "; --identify uses ",
                   derived ? "a key derived from this machine's ID"
                           : "a new key, and Prysm refuses an IP that has shown six; set "
                             "XDG_STATE_HOME to a folder that lasts"));
  crypto::SystemRandom random;
  return derived ? *derived : crypto::PrivateKey::Generate(random);
}

}  // namespace kadgate::tools
