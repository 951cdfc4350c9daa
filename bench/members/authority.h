// A certificate authority for tests and benchmarks.

#ifndef KADGATE_BENCH_MEMBERS_AUTHORITY_H_
#define KADGATE_BENCH_MEMBERS_AUTHORITY_H_

#include <openssl/types.h>

#include <memory>
#include <string>
#include <vector>

namespace kadgate::members {

// A P-256 key and its certificate, valid from an hour ago. Its serial number follows from its name.
class Certificate {
 public:
  // A root, or with `issuer` an intermediate.
  static Certificate Authority(const std::string& name, const Certificate* issuer = nullptr);

  // `alt_names` is as OpenSSL writes it, "DNS:a.example,DNS:b.example", or empty for none.
  Certificate Issue(const std::string& common_name, const std::string& alt_names,
                    int days = 30) const;

  // A CRL in PEM. The number 0 leaves that extension out.
  std::string Revoke(const std::vector<Certificate>& revoked, int number) const;

  std::string Pem() const;
  std::string KeyPem() const;

 private:
  Certificate(const Certificate* issuer, const std::string& common_name, int extension,
              const std::string& value, int days);

  std::shared_ptr<EVP_PKEY> key_;
  std::shared_ptr<X509> x509_;
};

}  // namespace kadgate::members

#endif  // KADGATE_BENCH_MEMBERS_AUTHORITY_H_
