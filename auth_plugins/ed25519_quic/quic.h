// QUIC version 1 with the ALPN "erlang-dist", from datagrams to streams. quic.cc holds every call
// to ngtcp2 and GnuTLS.

#ifndef KADGATE_AUTH_PLUGINS_ED25519_QUIC_QUIC_H_
#define KADGATE_AUTH_PLUGINS_ED25519_QUIC_QUIC_H_

#include "auth_plugins/ed25519_quic/key_dir.h"
#include "crypto/hash.h"

namespace kadgate::auth::barrel {

// The server certificate and the TLS settings. No certificate is validated: signatures over the
// channel binding take the place of that.
struct Tls;
absl::StatusOr<std::shared_ptr<const Tls>> MakeTls(const CertificatePem& pem);

class Quic {
 public:
  struct Ending {
    const char* reason;
    std::string detail;
  };

  struct StreamData {
    int64_t stream;
    Bytes bytes;
  };

  // Datagrams go out through `link`, in Flush and Close. A server is null unless its first
  // datagram, which must still be given to Receive, can begin a connection.
  static std::unique_ptr<Quic> Client(std::shared_ptr<const Tls> tls, const Connection& link);
  static std::unique_ptr<Quic> Server(std::shared_ptr<const Tls> tls, const Connection& link,
                                      ByteView first);
  virtual ~Quic() = default;

  virtual std::vector<StreamData> Receive(ByteView datagram) = 0;

  // Opens a stream of ours at its first use. Writes are kept until the connection ends.
  virtual void Write(int64_t stream, ByteView bytes, bool fin) = 0;

  // Sends all that is due, lost packets too. Call it after each event, and again at the result.
  virtual Instant Flush() = 0;

  // Flushes, then sends the application close with code 0 that Barrel sends.
  virtual void Close() = 0;

  // SHA-256 of the server's certificate, once TLS is complete under the right ALPN.
  virtual const std::optional<crypto::Hash>& channel_binding() const = 0;

  // Why the connection is over, once it is.
  virtual const std::optional<Ending>& ending() const = 0;
};

}  // namespace kadgate::auth::barrel

#endif  // KADGATE_AUTH_PLUGINS_ED25519_QUIC_QUIC_H_
