#include "auth_plugins/psyc/certificates.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <algorithm>
#include <ctime>
#include <limits>

#include "auth_plugins/psyc/pem.h"
#include "auth_plugins/psyc/uniform.h"
#include "base/check.h"
#include "base/files.h"
#include "kadgate/plugin.h"

namespace kadgate::psyc {
namespace {

// Forward secrecy only, so that no peer can use the key as an RSA decryption oracle.
constexpr char kTls12Ciphers[] = "ECDHE+AESGCM:ECDHE+CHACHA20:DHE+AESGCM:DHE+CHACHA20:!PSK:!aNULL";
constexpr char kDheCiphers[] = "DHE+AESGCM:DHE+CHACHA20:!PSK:!aNULL";
// Cheapest first: in OpenSSL 3.0 an exchange on P-384 costs more than all the rest of an admission.
constexpr char kGroups[] = "X25519:P-256:X448:P-384:P-521:ffdhe2048:ffdhe3072";
constexpr int kSecurityLevel = 2;  // 112 bits: no RSA below 2048 bits, and no SHA-1.

// TLS signs no text that begins like this. A TLS 1.2 client chooses the first 32 bytes of what the
// server signs, but the next 32 are the server's random, so the label must span both.
constexpr std::string_view kBindingLabel =
    "kadgate psyc binding, version 1: this signature is no part of any TLS handshake\n";
static_assert(kBindingLabel.size() >= 64);

std::string BindingText(ByteView statement) {
  return std::string(kBindingLabel).append(AsText(statement));
}

const EVP_MD* DigestFor(const EVP_PKEY* key) {
  const int type = EVP_PKEY_get_base_id(key);
  return type == EVP_PKEY_ED25519 || type == EVP_PKEY_ED448 ? nullptr : EVP_sha256();
}

// A certificate is often put to use the moment that it is made, and our clock may be behind.
int ForgiveEarlyUse(int ok, X509_STORE_CTX* check) {
  if (ok == 1 || X509_STORE_CTX_get_error(check) != X509_V_ERR_CERT_NOT_YET_VALID) return ok;
  time_t soon = X509_VERIFY_PARAM_get_time(X509_STORE_CTX_get0_param(check)) + kClockSlack;
  if (X509_cmp_time(X509_get0_notBefore(X509_STORE_CTX_get_current_cert(check)), &soon) != -1)
    return 0;
  X509_STORE_CTX_set_error(check, X509_V_OK);
  return 1;
}

absl::Status Bad(const std::string& path, const std::string& problem) {
  ERR_clear_error();
  return absl::InvalidArgumentError(path + ": " + problem);
}

absl::StatusOr<Chain> ReadCertificates(const std::string& path) {
  const auto raw = base::ReadFile(path);
  if (!raw.ok()) return raw.status();
  Chain chain;
  if (const auto pem = AsPem(*raw)) {
    const auto reader = Reader(*pem);
    while (X509* certificate = PEM_read_bio_X509(reader.get(), nullptr, NoPassphrase, nullptr)) {
      chain.Append(certificate);
      X509_free(certificate);
    }
    if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) {
      return Bad(path,
                 "certificate " + std::to_string(chain.certificates().size() + 1) + " is damaged");
    }
  } else {
    chain = Chain::FromDer(AsBytes(*raw)).value_or(Chain());
  }
  if (chain.certificates().empty()) return Bad(path, "holds no certificate in PEM or DER");
  ERR_clear_error();
  return chain;
}

absl::Status UseKey(SSL_CTX* context, const std::string& path, const std::string& cert_path) {
  const auto raw = base::ReadFile(path);
  if (!raw.ok()) return raw.status();
  const auto pem = AsPem(*raw);
  const Owned<EVP_PKEY> key(
      pem ? PEM_read_bio_PrivateKey(Reader(*pem).get(), nullptr, NoPassphrase, nullptr)
          : d2i_PrivateKey_bio(Reader(*raw).get(), nullptr),
      EVP_PKEY_free);
  if (!key) return Bad(path, "holds no private key in PEM or DER, or one with a passphrase");
  if (EVP_PKEY_get_size(key.get()) > KADGATE_AUTH_MAX_PROOF) {
    return Bad(path, "this key's signatures do not fit a discv5 packet: use a smaller key");
  }
  if (X509_check_private_key(SSL_CTX_get0_certificate(context), key.get()) != 1 ||
      SSL_CTX_use_PrivateKey(context, key.get()) != 1) {
    return Bad(path, "not the key of the first certificate in " + cert_path);
  }
  return absl::OkStatus();
}

std::shared_ptr<SSL_CTX> NewContext() {
  std::shared_ptr<SSL_CTX> owner(SSL_CTX_new(TLS_method()), SSL_CTX_free);
  SSL_CTX* context = owner.get();
  base::Check(context != nullptr && SSL_CTX_set_cipher_list(context, kTls12Ciphers) == 1 &&
                  SSL_CTX_set1_groups_list(context, kGroups) == 1 &&
                  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) == 1,
              "SSL_CTX_new");
  SSL_CTX_set_security_level(context, kSecurityLevel);
  SSL_CTX_set_dh_auto(context, 1);
  // Without resumption, every circuit shows its certificate.
  SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_num_tickets(context, 0);
  SSL_CTX_set_mode(context, SSL_MODE_NO_AUTO_CHAIN);
  SSL_CTX_set_max_cert_list(context, kMaxChainSize);
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, ForgiveEarlyUse);
  X509_VERIFY_PARAM* checks = SSL_CTX_get0_param(context);
  X509_VERIFY_PARAM_set_depth(checks, kMaxIntermediates);
  X509_VERIFY_PARAM_set_auth_level(checks, kSecurityLevel);
  // So that an intermediate CA can be the network's own.
  X509_VERIFY_PARAM_set_flags(checks, X509_V_FLAG_PARTIAL_CHAIN);
  return owner;
}

}  // namespace

std::string TakeOpenSslError() {
  const char* reason = ERR_reason_error_string(ERR_peek_last_error());
  ERR_clear_error();
  return reason != nullptr ? reason : "unknown TLS error";
}

int64_t UnixTime(const ASN1_TIME* time) {
  std::tm parts{};
  ASN1_TIME_to_tm(time, &parts);
  return timegm(&parts);
}

void Chain::Append(X509* certificate) {
  X509_up_ref(certificate);
  certificates_.emplace_back(certificate, X509_free);
}

std::optional<Chain> Chain::FromDer(ByteView der) {
  Chain chain;
  const uint8_t* end = der.data() + der.size();
  for (const uint8_t* at = der.data(); at != end;) {
    X509* certificate = d2i_X509(nullptr, &at, end - at);
    if (certificate == nullptr) {
      ERR_clear_error();
      return std::nullopt;
    }
    chain.certificates_.emplace_back(certificate, X509_free);
  }
  return chain;
}

Bytes Chain::ToDer() const {
  Bytes der;
  for (const auto& certificate : certificates_) {
    const size_t start = der.size();
    der.resize(start + std::max(0, i2d_X509(certificate.get(), nullptr)));
    uint8_t* out = der.data() + start;
    i2d_X509(certificate.get(), &out);
  }
  return der;
}

std::vector<std::string> Chain::Names() const {
  std::vector<std::string> names;
  if (certificates_.empty()) return names;
  const Owned<GENERAL_NAMES> entries(
      static_cast<GENERAL_NAMES*>(
          X509_get_ext_d2i(certificates_.front().get(), NID_subject_alt_name, nullptr, nullptr)),
      GENERAL_NAMES_free);
  for (int i = 0; i < sk_GENERAL_NAME_num(entries.get()); ++i) {
    const GENERAL_NAME* entry = sk_GENERAL_NAME_value(entries.get(), i);
    if (entry->type != GEN_DNS) continue;
    const ASN1_STRING* name = entry->d.dNSName;
    names.emplace_back(AsText({name->data, static_cast<size_t>(name->length)}));
  }
  return names;
}

int64_t Chain::Expiry() const {
  int64_t expires = std::numeric_limits<int64_t>::max();
  for (const auto& certificate : certificates_)
    expires = std::min(expires, UnixTime(X509_get0_notAfter(certificate.get())));
  return expires;
}

bool Chain::Covers(std::string_view host) const {
  return std::ranges::any_of(Names(),
                             [&](const std::string& name) { return NameCovers(name, host); });
}

bool Chain::SignedBinding(ByteView statement, ByteView signature) const {
  EVP_PKEY* key = certificates_.empty() ? nullptr : X509_get0_pubkey(certificates_.front().get());
  const std::string text = BindingText(statement);
  const Owned<EVP_MD_CTX> context(EVP_MD_CTX_new(), EVP_MD_CTX_free);
  const bool good =
      key != nullptr && !signature.empty() &&
      EVP_DigestVerifyInit(context.get(), nullptr, DigestFor(key), nullptr, key) == 1 &&
      EVP_DigestVerify(context.get(), signature.data(), signature.size(), AsBytes(text).data(),
                       text.size()) == 1;
  ERR_clear_error();
  return good;
}

absl::StatusOr<Credentials> Credentials::Load(const std::string& cert_path,
                                              const std::string& key_path,
                                              const std::string& ca_path) {
  const auto own = ReadCertificates(cert_path);
  if (!own.ok()) return own.status();
  const auto authorities = ReadCertificates(ca_path);
  if (!authorities.ok()) return authorities.status();

  Credentials credentials;
  credentials.chain_ = *own;
  credentials.authorities_ = *authorities;
  credentials.context_ = NewContext();
  SSL_CTX* context = credentials.context();
  for (const auto& certificate : own->certificates()) {
    const bool used = &certificate == &own->certificates().front()
                          ? SSL_CTX_use_certificate(context, certificate.get()) == 1
                          : SSL_CTX_add1_chain_cert(context, certificate.get()) == 1;
    if (!used) return Bad(cert_path, TakeOpenSslError());
  }
  if (absl::Status status = UseKey(context, key_path, cert_path); !status.ok()) return status;
  for (const auto& certificate : authorities->certificates()) {
    if (X509_STORE_add_cert(SSL_CTX_get_cert_store(context), certificate.get()) != 1) {
      return Bad(ca_path, TakeOpenSslError());
    }
  }
  return credentials;
}

void Credentials::CapAtTls12() { SSL_CTX_set_max_proto_version(context(), TLS1_2_VERSION); }

bool Credentials::KeepToDhe() {
  CapAtTls12();
  return SSL_CTX_set_cipher_list(context(), kDheCiphers) == 1;
}

absl::StatusOr<Chain> Credentials::Check(const Chain& peer, bool server, int64_t now) const {
  if (peer.certificates().empty()) return absl::UnauthenticatedError("no certificate");
  const Owned<STACK_OF(X509)> offered(sk_X509_new_null(), [](auto* stack) { sk_X509_free(stack); });
  for (const auto& certificate : peer.certificates())
    sk_X509_push(offered.get(), certificate.get());
  const Owned<X509_STORE_CTX> check(X509_STORE_CTX_new(), X509_STORE_CTX_free);
  base::Check(X509_STORE_CTX_init(check.get(), SSL_CTX_get_cert_store(context()),
                                  peer.certificates().front().get(), offered.get()) == 1,
              "X509_STORE_CTX_init");
  X509_STORE_CTX_set_default(check.get(), server ? "ssl_server" : "ssl_client");
  X509_VERIFY_PARAM_set1(X509_STORE_CTX_get0_param(check.get()), SSL_CTX_get0_param(context()));
  X509_STORE_CTX_set_time(check.get(), 0, now);
  X509_STORE_CTX_set_verify_cb(check.get(), ForgiveEarlyUse);
  if (X509_verify_cert(check.get()) != 1) {
    ERR_clear_error();
    return absl::UnauthenticatedError(
        X509_verify_cert_error_string(X509_STORE_CTX_get_error(check.get())));
  }

  Chain whole;
  const auto* verified = X509_STORE_CTX_get0_chain(check.get());
  for (int i = 0; i < sk_X509_num(verified); ++i) whole.Append(sk_X509_value(verified, i));
  return whole;
}

std::optional<Bytes> Credentials::SignBinding(ByteView statement) const {
  EVP_PKEY* key = SSL_CTX_get0_privatekey(context());
  const std::string text = BindingText(statement);
  const Owned<EVP_MD_CTX> signer(EVP_MD_CTX_new(), EVP_MD_CTX_free);
  Bytes signature(EVP_PKEY_get_size(key));
  size_t size = signature.size();
  if (EVP_DigestSignInit(signer.get(), nullptr, DigestFor(key), nullptr, key) != 1 ||
      EVP_DigestSign(signer.get(), signature.data(), &size, AsBytes(text).data(), text.size()) !=
          1) {
    ERR_clear_error();
    return std::nullopt;
  }
  signature.resize(size);
  return signature;
}

}  // namespace kadgate::psyc
