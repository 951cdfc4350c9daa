#include "crypto/key_file.h"
#include "tools/commands.h"
#include "tools/output.h"
#include "wire/record.h"

namespace kadgate::tools {
namespace {

struct KeyFlags {
  std::string file;
  bool json = false;
};

absl::Status Show(const absl::StatusOr<crypto::PrivateKey>& key, bool json) {
  if (!key.ok()) {
    const bool exists = absl::IsAlreadyExists(key.status());
    return absl::InvalidArgumentError(std::string(key.status().message()) +
                                      (exists ? "; a key is never overwritten" : ""));
  }
  const std::string id = wire::NodeIdOf(key->public_key()).ToString();
  const std::string public_key = ToHex(key->public_key().Compressed());
  Print(json ? JsonObject().Add("id", id).Add("public_key", public_key).str()
             : "id          " + id + "\npublic key  " + public_key);
  return absl::OkStatus();
}

}  // namespace

void AddKey(Command parent) {
  const auto flags = std::make_shared<KeyFlags>();
  Command group = parent.Subcommand("key", "Make a node key, or show its node ID");
  Command make = group.Subcommand("new", "Write a new key, readable by you alone");
  Command show = group.Subcommand("show", "Print a key's node ID and public key");
  for (Command command : {make, show}) {
    command.Text("FILE", "", flags->file, "The key file");
    command.Switch("--json", flags->json, "Print the result as JSON");
  }
  group.Examples({"key new node.key", "key show node.key"});
  make.Run([flags] { return Show(crypto::CreateKeyFile(flags->file), flags->json); });
  show.Run([flags] { return Show(crypto::ReadKeyFile(flags->file), flags->json); });
}

}  // namespace kadgate::tools
