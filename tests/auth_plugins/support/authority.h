// A certificate authority for tests.

#ifndef KADGATE_TESTS_AUTH_PLUGINS_SUPPORT_AUTHORITY_H_
#define KADGATE_TESTS_AUTH_PLUGINS_SUPPORT_AUTHORITY_H_

#include <openssl/types.h>

#include <memory>
#include <string>

namespace kadgate::test {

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

}  // namespace kadgate::test

#endif  // KADGATE_TESTS_AUTH_PLUGINS_SUPPORT_AUTHORITY_H_
