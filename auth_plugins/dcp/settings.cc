#include "auth_plugins/dcp/settings.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/time/time.h"
#include "auth_plugins/common/patterns.h"
#include "auth_plugins/dcp/socket_io.h"
#include "base/files.h"

namespace kadgate::dcp {
namespace {

bool IsAddress(std::string_view text) { return Address::Parse(text).ok(); }

// Such a value is no file's name. It may be a key given by mistake, so no error shows it.
bool IsLongHex(std::string_view text) {
  if (text.starts_with("0x") || text.starts_with("0X")) text.remove_prefix(2);
  return text.size() >= 32 && std::ranges::all_of(text, absl::ascii_isxdigit);
}

absl::Status LoadAddresses(const auth::Options& options, const char* key, std::set<Address>& out) {
  std::vector<std::string> values = options.GetAll(key);
  for (std::string& value : values) {
    if (value.find('/') != std::string::npos) continue;
    if (!IsLongHex(value)) {
      value.insert(0, "./");
    } else if (const auto address = Address::Parse(value); !address.ok()) {
      return absl::InvalidArgumentError(key + (": " + std::string(address.status().message())));
    }
  }
  const auto entries =
      auth::ReadEntries(values, IsAddress, "an address (40 hex digits; in mixed case, EIP-55)");
  if (!entries.ok()) return entries.status();
  for (const std::string& entry : *entries) out.insert(*Address::Parse(entry));
  return absl::OkStatus();
}

absl::Status LoadGrant(const std::string& path, Settings& settings) {
  auto grant = ReadGrant(path);
  if (!grant.ok()) return grant.status();
  if (grant->member().ToString() != settings.principal) {
    return absl::InvalidArgumentError(path + ": the grant is for " + grant->member().ToString() +
                                      ", but this node's key is " + settings.principal);
  }
  settings.grant = *std::move(grant);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Settings> Settings::Load(const auth::Options& options, bool check_only,
                                        KeystoreCache* cache) {
  const auto key = LoadKey(options, cache);
  if (!key.ok()) return key.status();
  Settings settings{.key = *key,
                    .principal = Address(key->public_key()).ToString(),
                    .path = options.Get("path").value_or(kDefaultPath),
                    .has_policy = options.Get("allow") || options.Get("owner")};
  if (!settings.path.starts_with('/') || settings.path.find_first_of("?#") != std::string::npos ||
      !std::ranges::all_of(settings.path, absl::ascii_isgraph)) {
    return absl::InvalidArgumentError(absl::StrCat("path is not a URL path like ", kDefaultPath));
  }
  if (!settings.has_policy && !check_only) {
    return absl::InvalidArgumentError("nobody would be admitted: give allow=FILE or owner=ADDRESS");
  }
  absl::Status status = LoadAddresses(options, "allow", settings.allowed);
  status.Update(LoadAddresses(options, "owner", settings.owners));
  status.Update(LoadAddresses(options, "deny", settings.denied));
  if (const auto grant = options.Get("grant")) status.Update(LoadGrant(*grant, settings));
  if (!status.ok()) return status;
  return settings;
}

bool Settings::MightAdmit(const Address& peer) const {
  return !denied.contains(peer) && (!has_policy || allowed.contains(peer) || !owners.empty());
}

absl::StatusOr<crypto::PrivateKey> LoadKey(const auth::Options& options, KeystoreCache* cache) {
  const auto path = options.Require("key", "FILE");
  if (!path.ok()) return path.status();
  if (IsLongHex(*path)) return absl::InvalidArgumentError("key takes a file, not the key itself");
  return ReadIdentity(*path, options.Get("passphrase-file"), cache);
}

absl::StatusOr<Grant> ReadGrant(const std::string& path) {
  const auto text = base::ReadTextFile(path);
  if (!text.ok()) return text.status();
  auto grant = Grant::FromJson(*text);
  if (grant.ok()) return grant;
  return absl::InvalidArgumentError(path + ": " + std::string(grant.status().message()));
}

std::string TimeText(int64_t unix_seconds) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", absl::FromUnixSeconds(unix_seconds),
                          absl::UTCTimeZone());
}

}  // namespace kadgate::dcp
