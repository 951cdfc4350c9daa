// The options of the PSYC plug-in, and the files that they name.

#ifndef KADGATE_AUTH_PLUGINS_PSYC_SETTINGS_H_
#define KADGATE_AUTH_PLUGINS_PSYC_SETTINGS_H_

#include <optional>
#include <string>
#include <vector>

#include "auth_plugins/common/options.h"
#include "auth_plugins/psyc/certificates.h"
#include "auth_plugins/psyc/crl.h"
#include "auth_plugins/psyc/uniform.h"

namespace kadgate::psyc {

struct Settings {
  // With `check_only`, a missing "allow" takes every name.
  static absl::StatusOr<Settings> Load(const auth::Options& options, bool check_only);

  bool Allows(const std::string& name) const;

  // Our own host, and every name in our certificate.
  bool Hosts(const std::string& name) const;

  Uniform uniform;
  std::string host;  // Canonical. The principal.
  std::optional<Credentials> credentials;
  std::vector<Crl> crls;   // From files.
  bool trust_dns = false;  // Whether a circuit may do without TLS.
  std::vector<std::string> patterns;
};

}  // namespace kadgate::psyc

#endif  // KADGATE_AUTH_PLUGINS_PSYC_SETTINGS_H_
