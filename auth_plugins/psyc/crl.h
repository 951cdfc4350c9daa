// Certificate revocation lists (RFC 5280).

#ifndef KADGATE_AUTH_PLUGINS_PSYC_CRL_H_
#define KADGATE_AUTH_PLUGINS_PSYC_CRL_H_

#include "auth_plugins/psyc/certificates.h"
#include "crypto/hash.h"

namespace kadgate::psyc {

// A list holds even after its nextUpdate, and its absence locks nobody out.
class Crl {
 public:
  // Any number in PEM, or one in DER. Their signatures are not checked.
  static absl::StatusOr<std::vector<Crl>> ParseAll(std::string_view raw);

  // The authority among `candidates` that signed it, or null.
  X509* SignerIn(const Chain& candidates) const;

  // Whether it lists a certificate of `chain`, which has been verified, and is by that one's
  // issuer.
  bool Revokes(const Chain& chain, const Chain& authorities) const;

  // What all the lists of `signer` share, and what is greater in a later one.
  crypto::Hash SeriesOf(X509* signer) const;
  ByteArray<32> Rank() const;

  int64_t issued() const;
  Bytes ToDer() const;

 private:
  explicit Crl(X509_CRL* crl);

  bool IsSignedBy(X509* authority) const;

  std::shared_ptr<X509_CRL> crl_;
};

}  // namespace kadgate::psyc

#endif  // KADGATE_AUTH_PLUGINS_PSYC_CRL_H_
