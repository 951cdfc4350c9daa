// The options of the DCP plug-in, and the files that they name.

#ifndef KADGATE_AUTH_PLUGINS_DCP_SETTINGS_H_
#define KADGATE_AUTH_PLUGINS_DCP_SETTINGS_H_

#include <optional>
#include <set>
#include <string>

#include "auth_plugins/common/options.h"
#include "auth_plugins/dcp/grant.h"
#include "auth_plugins/dcp/keystore.h"
#include "auth_plugins/dcp/revocation.h"

namespace kadgate::dcp {

struct Settings {
  // With `check_only`, neither "allow" nor "owner" is needed.
  static absl::StatusOr<Settings> Load(const auth::Options& options, bool check_only,
                                       KeystoreCache* cache = nullptr);

  // False if the address is sure to be refused, whatever grant it may hold.
  bool MightAdmit(const Address& peer) const;

  std::optional<int64_t> RevokedAt(const Address& peer) const {
    return std::max(revoked.TimeOf(peer), formerly_revoked.TimeOf(peer));
  }

  crypto::PrivateKey key;
  std::string principal;
  std::string path;  // Of Socket.IO, at the services that we dial.
  std::optional<Grant> grant;
  std::set<Address> allowed;
  std::set<Address> owners;
  std::set<Address> denied;
  bool has_policy = false;

  // From notices, not from files: those in force, and those that were once.
  RevokedAddresses revoked;
  RevokedAddresses formerly_revoked;
};

// The identity that "key" and "passphrase-file" name.
absl::StatusOr<crypto::PrivateKey> LoadKey(const auth::Options& options,
                                           KeystoreCache* cache = nullptr);

absl::StatusOr<Grant> ReadGrant(const std::string& path);

// RFC 3339, in UTC.
std::string TimeText(int64_t unix_seconds);

}  // namespace kadgate::dcp

#endif  // KADGATE_AUTH_PLUGINS_DCP_SETTINGS_H_
