// A certificate authority for tests and benchmarks.

#ifndef KADGATE_BENCH_MEMBERS_AUTHORITY_H_
#define KADGATE_BENCH_MEMBERS_AUTHORITY_H_

#include <openssl/types.h>

#include <memory>
#include <string>

namespace kadgate::members {

// A P-256 key and its certificate, valid from an hour ago.
class Certificate {
 public:
  // A root, or with `issuer` an intermediate.
  static Certificate Authority(const std::string& name, const Certificate* issuer = nullptr);

  // `alt_names` is as OpenSSL writes it, "DNS:a.example,DNS:b.example", or empty for none.
  Certificate Issue(const std::string& common_name, const std::string& alt_names,
                    int days = 30) const;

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
