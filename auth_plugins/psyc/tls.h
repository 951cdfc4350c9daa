// One end of a TLS connection, over memory.

#ifndef KADGATE_AUTH_PLUGINS_PSYC_TLS_H_
#define KADGATE_AUTH_PLUGINS_PSYC_TLS_H_

#include <memory>
#include <string>
#include <string_view>

#include "auth_plugins/psyc/certificates.h"

namespace kadgate::psyc {

// The type of a handshake record. No PSYC packet begins with it.
inline constexpr uint8_t kTlsFirstByte = 0x16;

class TlsStream {
 public:
  // The peer's certificate must be valid at `now`, in Unix seconds.
  TlsStream(const Credentials& credentials, int64_t now);

  // One of these comes first. An empty `server_name` sends no SNI.
  void Connect(const std::string& server_name);
  void Accept();

  // Appends what `bytes` decrypt to, even if an error follows. Unauthenticated is for a peer's
  // certificate that we refuse, PermissionDenied for an alert from the peer.
  absl::Status Receive(ByteView bytes, std::string& plaintext);

  void Send(std::string_view plaintext);  // Only once established().
  void Shutdown();

  // Whether the peer has proved a chain under the CA.
  bool established() const { return !peer_.certificates().empty(); }
  bool closed_by_peer() const;
  std::string_view cipher() const;  // OpenSSL's name for it. Those of TLS 1.3 begin with TLS_.
  const Chain& peer() const { return peer_; }

  // The bytes for the peer.
  Bytes TakeOutput();

 private:
  absl::Status Failure(int result);

  std::unique_ptr<SSL, void (*)(SSL*)> ssl_;
  Chain peer_;
  bool failed_ = false;
};

}  // namespace kadgate::psyc

#endif  // KADGATE_AUTH_PLUGINS_PSYC_TLS_H_
