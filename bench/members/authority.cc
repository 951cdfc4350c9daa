#include "bench/members/authority.h"

#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include "base/bytes.h"
#include "base/check.h"
#include "crypto/hash.h"

namespace kadgate::members {
namespace {

template <typename Write>
std::string Written(const Write& write) {
  const std::unique_ptr<BIO, void (*)(BIO*)> out(BIO_new(BIO_s_mem()), BIO_free_all);
  base::Check(write(out.get()) == 1, "writing PEM");
  std::string text(BIO_ctrl_pending(out.get()), 0);
  BIO_read(out.get(), text.data(), text.size());
  return text;
}

}  // namespace

Certificate::Certificate(const Certificate* issuer, const std::string& common_name, int extension,
                         const std::string& value, int days)
    : key_(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"), EVP_PKEY_free),
      x509_(X509_new(), X509_free) {
  if (issuer == nullptr) issuer = this;
  X509* x509 = x509_.get();
  X509_set_version(x509, X509_VERSION_3);
  ASN1_INTEGER_set(X509_get_serialNumber(x509),
                   LoadBigEndian(ByteView(crypto::Sha256({AsBytes(common_name)})).first(4)));
  X509_gmtime_adj(X509_getm_notBefore(x509), -3600);
  X509_time_adj_ex(X509_getm_notAfter(x509), days, 0, nullptr);
  X509_NAME_add_entry_by_txt(X509_get_subject_name(x509), "CN", MBSTRING_ASC,
                             AsBytes(common_name).data(), common_name.size(), -1, 0);
  X509_set_issuer_name(x509, X509_get_subject_name(issuer->x509_.get()));
  X509_set_pubkey(x509, key_.get());
  if (!value.empty()) {
    X509_EXTENSION* made = X509V3_EXT_conf_nid(nullptr, nullptr, extension, value.c_str());
    base::Check(made != nullptr && X509_add_ext(x509, made, -1) == 1, "X509_add_ext");
    X509_EXTENSION_free(made);
  }
  base::Check(X509_sign(x509, issuer->key_.get(), EVP_sha256()) > 0, "X509_sign");
}

Certificate Certificate::Authority(const std::string& name, const Certificate* issuer) {
  return {issuer, name, NID_basic_constraints, "critical,CA:TRUE", 365};
}

Certificate Certificate::Issue(const std::string& common_name, const std::string& alt_names,
                               int days) const {
  return {this, common_name, NID_subject_alt_name, alt_names, days};
}

std::string Certificate::Revoke(const std::vector<Certificate>& revoked, int number) const {
  const std::unique_ptr<X509_CRL, void (*)(X509_CRL*)> crl(X509_CRL_new(), X509_CRL_free);
  X509_CRL_set_version(crl.get(), X509_CRL_VERSION_2);
  X509_CRL_set_issuer_name(crl.get(), X509_get_subject_name(x509_.get()));
  ASN1_TIME* when = X509_getm_notBefore(x509_.get());
  X509_CRL_set1_lastUpdate(crl.get(), when);
  X509_CRL_set1_nextUpdate(crl.get(), when);
  for (const Certificate& each : revoked) {
    X509_REVOKED* entry = X509_REVOKED_new();
    X509_REVOKED_set_serialNumber(entry, X509_get_serialNumber(each.x509_.get()));
    X509_REVOKED_set_revocationDate(entry, when);
    X509_CRL_add0_revoked(crl.get(), entry);
  }
  const std::unique_ptr<ASN1_INTEGER, void (*)(ASN1_INTEGER*)> value(ASN1_INTEGER_new(),
                                                                     ASN1_INTEGER_free);
  ASN1_INTEGER_set(value.get(), number);
  if (number != 0) X509_CRL_add1_ext_i2d(crl.get(), NID_crl_number, value.get(), 0, 0);
  base::Check(X509_CRL_sign(crl.get(), key_.get(), EVP_sha256()) > 0, "X509_CRL_sign");
  return Written([&](BIO* out) { return PEM_write_bio_X509_CRL(out, crl.get()); });
}

std::string Certificate::Pem() const {
  return Written([this](BIO* out) { return PEM_write_bio_X509(out, x509_.get()); });
}

std::string Certificate::KeyPem() const {
  return Written([this](BIO* out) {
    return PEM_write_bio_PrivateKey(out, key_.get(), nullptr, nullptr, 0, nullptr, nullptr);
  });
}

}  // namespace kadgate::members
