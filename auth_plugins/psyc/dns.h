// What PSYC asks of DNS: where a uniform's service is, and whether a name is the peer's.

#ifndef KADGATE_AUTH_PLUGINS_PSYC_DNS_H_
#define KADGATE_AUTH_PLUGINS_PSYC_DNS_H_

#include <deque>
#include <memory>
#include <optional>
#include <string>

#include "auth_plugins/common/plugin.h"
#include "auth_plugins/psyc/uniform.h"

namespace kadgate::psyc {

// The specification expects one SRV record. Each further target costs a query.
inline constexpr size_t kMaxSrvTargets = 4;

// Finds whether a uniform leads to an address: by its SRV targets if it has no port, then by its
// own host. It asks on `link`, whose answers the owner passes on.
class AddressCheck {
 public:
  AddressCheck(const auth::Connection& link, const auth::Address& peer)
      : link_(link), peer_(peer) {}

  // Each returns the result once there is one.
  std::optional<bool> Start(const Uniform& uniform);
  std::optional<bool> Resolved(const auth::DnsAnswer& answer);

  // Why the result was false.
  std::string Mismatch() const;

 private:
  std::optional<bool> AskNext();

  const auth::Connection& link_;
  const auth::Address peer_;
  std::string host_;
  std::string error_;
  std::deque<std::string> names_;
};

// The uniform that a user means by a uniform, HOST or HOST:PORT.
std::optional<Uniform> ParseTarget(const std::string& target);

// Finds the host and port to dial for a uniform.
std::unique_ptr<auth::Connection> NewLocator(const Uniform& uniform);

}  // namespace kadgate::psyc

#endif  // KADGATE_AUTH_PLUGINS_PSYC_DNS_H_
