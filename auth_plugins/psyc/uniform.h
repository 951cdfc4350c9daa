// Uniforms, the addresses of PSYC, and the host names in them.

#ifndef KADGATE_AUTH_PLUGINS_PSYC_UNIFORM_H_
#define KADGATE_AUTH_PLUGINS_PSYC_UNIFORM_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace kadgate::psyc {

inline constexpr uint16_t kDefaultPort = 4404;

// Room for the longest host name that DNS allows, and as much again.
inline constexpr size_t kMaxUniformSize = 512;

// psyc://HOST[:PORT[TRANSPORT]][/RESOURCE[#CHANNEL]], each part as it was written.
struct Uniform {
  static std::optional<Uniform> Parse(std::string_view text);

  // Whether it names a node, not a person, place or service on one.
  bool IsRoot() const { return resource.empty() && channel.empty(); }

  // Nothing if the port is absent, out of range or negative. A negative port is the source port of
  // an accepted connection, where nothing listens.
  std::optional<uint16_t> DialablePort() const;

  std::string host;
  std::string port;
  std::string transport;  // "c" TCP, "d" UDP, "s" TLS, "g" GNUnet, or empty.
  std::string resource;
  std::string channel;
  std::string root;  // All that comes before the slash.
};

// Lower case and without a final dot: the form in which names are compared. Nothing if `host` is
// not a name that DNS could hold.
std::optional<std::string> CanonicalHost(std::string_view host);

// Whether a certificate's dNSName covers a canonical host. A leading "*." stands for one label.
bool NameCovers(std::string_view dns_name, std::string_view host);

}  // namespace kadgate::psyc

#endif  // KADGATE_AUTH_PLUGINS_PSYC_UNIFORM_H_
