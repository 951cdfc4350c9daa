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

  // For either role: TLS 1.2 or later, and a peer with a certificate under the CA.
  SSL_CTX* context() const { return context_.get(); }

  // The checks of the TLS handshake, on the chain of a TLS server or client. Returns when the first
  // of its certificates expires. Times are Unix seconds.
  absl::StatusOr<int64_t> Check(const Chain& peer, bool server, int64_t now) const;

  std::optional<Bytes> SignBinding(ByteView statement) const;

 private:
  Credentials() = default;

  Chain chain_;
  std::shared_ptr<SSL_CTX> context_;
};

// The reason for the last error of OpenSSL on this thread, whose errors it clears.
std::string TakeOpenSslError();

}  // namespace kadgate::psyc

#endif  // KADGATE_AUTH_PLUGINS_PSYC_CERTIFICATES_H_
