#include "auth_plugins/psyc/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <array>

#include "base/check.h"

namespace kadgate::psyc {

TlsStream::TlsStream(const Credentials& credentials, int64_t now)
    : ssl_(SSL_new(credentials.context()), SSL_free) {
  base::Check(ssl_ != nullptr, "SSL_new");
  SSL_set_bio(ssl_.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
  X509_VERIFY_PARAM_set_time(SSL_get0_param(ssl_.get()), now);
}

void TlsStream::Connect(const std::string& server_name) {
  if (!server_name.empty()) SSL_set_tlsext_host_name(ssl_.get(), server_name.c_str());
  SSL_connect(ssl_.get());
}

void TlsStream::Accept() { SSL_set_accept_state(ssl_.get()); }

absl::Status TlsStream::Receive(ByteView bytes, std::string& plaintext) {
  SSL* ssl = ssl_.get();
  // The thread's queue may hold the errors of other code, which would be taken for ours.
  ERR_clear_error();
  BIO_write(SSL_get_rbio(ssl), bytes.data(), bytes.size());
  if (!established()) {
    if (const int result = SSL_do_handshake(ssl); result != 1) return Failure(result);
    const auto* chain = SSL_get0_verified_chain(ssl);
    // The last is our own CA, unless the peer's certificate is itself among those that we trust.
    const int count = std::max(1, sk_X509_num(chain) - 1);
    for (int i = 0; chain != nullptr && i < count; ++i) peer_.Append(sk_X509_value(chain, i));
    if (!established()) return absl::UnauthenticatedError("no certificate");
  }
  std::array<char, 4096> buffer;
  while (true) {
    const int size = SSL_read(ssl, buffer.data(), buffer.size());
    if (size <= 0) return Failure(size);
    plaintext.append(buffer.data(), size);
  }
}

absl::Status TlsStream::Failure(int result) {
  const int kind = SSL_get_error(ssl_.get(), result);
  if (kind == SSL_ERROR_WANT_READ || kind == SSL_ERROR_ZERO_RETURN) return absl::OkStatus();
  failed_ = true;
  const int reason = ERR_GET_REASON(ERR_peek_last_error());
  const std::string text = TakeOpenSslError();
  if (const auto verified = SSL_get_verify_result(ssl_.get()); verified != X509_V_OK) {
    return absl::UnauthenticatedError(X509_verify_cert_error_string(verified));
  }
  if (reason == SSL_R_PEER_DID_NOT_RETURN_A_CERTIFICATE) return absl::UnauthenticatedError(text);
  const bool alert = reason >= SSL_AD_REASON_OFFSET && reason < SSL_AD_REASON_OFFSET + 256;
  return alert ? absl::PermissionDeniedError("the peer sent " + text)
               : absl::InvalidArgumentError(text);
}

void TlsStream::Send(std::string_view plaintext) {
  if (!failed_ && SSL_write(ssl_.get(), plaintext.data(), plaintext.size()) <= 0) ERR_clear_error();
}

void TlsStream::Shutdown() {
  if (established() && !failed_ && SSL_shutdown(ssl_.get()) < 0) ERR_clear_error();
}

bool TlsStream::closed_by_peer() const {
  return (SSL_get_shutdown(ssl_.get()) & SSL_RECEIVED_SHUTDOWN) != 0;
}

std::string_view TlsStream::cipher() const { return SSL_get_cipher_name(ssl_.get()); }

Bytes TlsStream::TakeOutput() {
  BIO* out = SSL_get_wbio(ssl_.get());
  Bytes bytes(BIO_ctrl_pending(out));
  if (!bytes.empty()) BIO_read(out, bytes.data(), bytes.size());
  return bytes;
}

}  // namespace kadgate::psyc
