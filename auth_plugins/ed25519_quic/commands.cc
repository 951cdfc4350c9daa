#include "auth_plugins/ed25519_quic/commands.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "auth_plugins/ed25519_quic/key_dir.h"
#include "base/files.h"

namespace kadgate::auth::barrel {
namespace {

using Output = absl::StatusOr<std::string>;

std::optional<PublicKey> FromKeyHex(const std::string& text) {
  const std::optional<Bytes> key = FromHex(text);
  if (!key || key->size() != 32) return std::nullopt;
  return ToArray<32>(*key);
}

// 64 hex digits, or a file that holds those or the 32 raw bytes.
absl::StatusOr<PublicKey> ReadPublicKey(const std::string& argument) {
  if (const auto key = FromKeyHex(argument)) return *key;
  const auto raw = base::ReadFile(argument, 4096);
  if (!raw.ok()) {
    return absl::InvalidArgumentError(
        absl::StrCat("a key is 64 hex digits or a file; ", raw.status().message()));
  }
  if (raw->size() == 32 && !std::ranges::all_of(*raw, absl::ascii_isascii)) {
    return ToArray<32>(AsBytes(*raw));
  }
  const auto entries = base::SplitList(base::DecodeText(*raw).value_or(""));
  if (const auto key = entries.size() == 1 ? FromKeyHex(entries[0].text) : std::nullopt)
    return *key;
  return absl::InvalidArgumentError(argument + " holds neither 32 raw bytes nor 64 hex digits");
}

std::string PinLine(const std::string& name, const PublicKey& key) {
  return absl::StrCat(name, " ", ToHex(key), " ", Fingerprint(key), "\n");
}

Output Show(const KeyDir& folder) {
  const auto key = folder.LoadIdentity(true);
  if (!key.ok()) return key.status();
  return absl::StrCat("key ", ToHex(key->public_key()), "\nfingerprint ",
                      Fingerprint(key->public_key()), "\n");
}

Output ListPins(Host host, const KeyDir& folder) {
  const auto names = folder.PinnedNames();
  if (!names.ok()) return names.status();
  std::string lines;
  for (const std::string& name : *names) {
    if (const auto key = folder.Pin(name); key.ok()) {
      lines += PinLine(name, *key);
      if (const auto second = folder.SecondPin(name)) lines += PinLine(name, *second);
    } else {
      host.Warn(std::string(key.status().message()));
    }
  }
  return lines;
}

Output AddPin(const KeyDir& folder, const std::string& name, const std::string& argument,
              bool second) {
  const auto key = ReadPublicKey(argument);
  if (!key.ok()) return key.status();
  const absl::Status status = second ? folder.AddSecondPin(name, *key) : folder.AddPin(name, *key);
  if (!status.ok()) return status;
  return PinLine(name, *key);
}

Output RemovePins(const KeyDir& folder, const std::string& name) {
  if (absl::Status status = folder.RemovePins(name); !status.ok()) return status;
  return "";
}

Output RemovePin(const KeyDir& folder, const std::string& name, const std::string& argument) {
  const auto key = ReadPublicKey(argument);
  if (!key.ok()) return key.status();
  if (absl::Status status = folder.RemovePin(name, *key); !status.ok()) return status;
  return "";
}

Output Rotate(const KeyDir& folder, bool identity) {
  Output backup = identity ? folder.RotateIdentity() : folder.RotateCertificate();
  if (!backup.ok()) return backup;
  Output shown = identity ? Show(folder) : "";
  if (!shown.ok()) return shown;
  return *shown + "backup " + *backup + "\n";
}

}  // namespace

Output RunCommand(Host host, const Options& options, const std::vector<std::string>& arguments) {
  const auto folder = KeyDir::FromOptions(host, options);
  if (!folder.ok()) return folder.status();
  const auto is = [&](std::initializer_list<std::string_view> words, size_t operands = 0) {
    return arguments.size() == words.size() + operands &&
           std::equal(words.begin(), words.end(), arguments.begin());
  };
  if (is({"show"})) return Show(*folder);
  if (is({"pin", "list"})) return ListPins(host, *folder);
  if (is({"pin", "add"}, 2)) return AddPin(*folder, arguments[2], arguments[3], false);
  if (is({"pin", "also"}, 2)) return AddPin(*folder, arguments[2], arguments[3], true);
  if (is({"pin", "remove"}, 2)) return RemovePin(*folder, arguments[2], arguments[3]);
  if (is({"pin", "remove"}, 1)) return RemovePins(*folder, arguments[2]);
  if (is({"rotate", "identity"})) return Rotate(*folder, true);
  if (is({"rotate", "certificate"})) return Rotate(*folder, false);
  return absl::InvalidArgumentError(
      "the commands are: show, pin list, pin add NAME KEY, pin also NAME KEY, "
      "pin remove NAME [KEY], rotate identity, rotate certificate");
}

}  // namespace kadgate::auth::barrel
