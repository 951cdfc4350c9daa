// X.509 for PSYC: this node's certificate and key, the CA that it trusts, and a peer's chain.

#ifndef KADGATE_AUTH_PLUGINS_PSYC_CERTIFICATES_H_
#define KADGATE_AUTH_PLUGINS_PSYC_CERTIFICATES_H_

#include <openssl/types.h>

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "base/bytes.h"

namespace kadgate::psyc {

inline constexpr size_t kMaxChainSize = 15 << 10;  // In DER, so that it fits the ABI's evidence.
inline constexpr int kMaxIntermediates = 4;
inline constexpr int64_t kClockSlack =
    600;  // Seconds by which an issuer's clock may be ahead of ours.

// Certificates, the holder's first. Nothing about them is trusted until Credentials::Check().
class Chain {
 public:
  // Shares `certificate`.
  void Append(X509* certificate);

  // One DER certificate after another.
  static std::optional<Chain> FromDer(ByteView der);
  Bytes ToDer() const;

  const std::vector<std::shared_ptr<X509>>& certificates() const { return certificates_; }

  // The dNSName entries of the first certificate. Its common name never counts.
  std::vector<std::string> Names() const;
  bool Covers(std::string_view host) const;

  // When the first of them expires, in Unix seconds.
  int64_t Expiry() const;

  // Whether `signature` is Credentials::SignBinding(statement) by the first certificate's key.
  bool SignedBinding(ByteView statement, ByteView signature) const;

 private:
  std::vector<std::shared_ptr<X509>> certificates_;
};

class Credentials {
 public:
  // Each file is PEM, or one DER value. Errors name the file.
  static absl::StatusOr<Credentials> Load(const std::string& cert_path, const std::string& key_path,
                                          const std::string& ca_path);

  const Chain& chain() const { return chain_; }
  const Chain& authorities() const { return authorities_; }

  void CapAtTls12();
  [[nodiscard]] bool KeepToDhe();  // Which TLS 1.3 lacks. False if OpenSSL has no such cipher.

  // For either role: TLS 1.2 or later, and a peer with a certificate under the CA.
  SSL_CTX* context() const { return context_.get(); }

  // The checks of the TLS handshake, on the chain of a TLS server or client. Returns the chain up
  // to and with our authority. `now` is in Unix seconds.
  absl::StatusOr<Chain> Check(const Chain& peer, bool server, int64_t now) const;

  std::optional<Bytes> SignBinding(ByteView statement) const;

 private:
  Credentials() = default;

  Chain chain_;
  Chain authorities_;
  std::shared_ptr<SSL_CTX> context_;
};

int64_t UnixTime(const ASN1_TIME* time);

// The reason for the last error of OpenSSL on this thread, whose errors it clears.
std::string TakeOpenSslError();

}  // namespace kadgate::psyc

#endif  // KADGATE_AUTH_PLUGINS_PSYC_CERTIFICATES_H_
