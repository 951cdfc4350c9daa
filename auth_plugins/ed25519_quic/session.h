// Barrel's exchange on the streams of one QUIC connection: mutual Ed25519 signatures on streams 2
// and 3, then the Erlang handshake on stream 0. It knows nothing else of QUIC.

#ifndef KADGATE_AUTH_PLUGINS_ED25519_QUIC_SESSION_H_
#define KADGATE_AUTH_PLUGINS_ED25519_QUIC_SESSION_H_

#include <map>

#include "auth_plugins/ed25519_quic/policy.h"
#include "crypto/hash.h"

namespace kadgate::auth::barrel {

class Session final : private erlang::Handshake::Delegate {
 public:
  class Delegate {
   public:
    virtual ~Delegate() = default;

    virtual void Write(int64_t stream, ByteView bytes) = 0;
    virtual void EndStream(int64_t stream) = 0;

    // `key` is empty for a cookie-only peer. The session goes on after this.
    virtual void Passed(const std::string& name, ByteView key) = 0;
    virtual void Leave() = 0;  // A client has finished.
    virtual void Failed(const char* reason, const std::string& detail) = 0;
  };

  struct Setup {
    bool client = false;
    crypto::Hash channel_binding{};  // SHA-256 of the server's certificate.
    std::string dialled;             // Whom a client believes that it dials, if it knows.
    bool insist_on_dialled = false;  // Otherwise the gate compares the names.
  };

  Session(Host host, std::shared_ptr<const Policy> policy, Setup setup, Delegate& delegate);

  void Start();
  void Receive(int64_t stream, ByteView bytes);
  void HungUp();
  void WentSilent();

  // When Timer is due; zero for never.
  Instant deadline() const { return deadline_; }
  void Timer();

 private:
  enum class State { kHello, kChallenge, kResponse, kOk, kCookie, kUp, kEnded };

  void OnMessage(ByteView message);
  void OnHello(FieldReader& reader);
  void OnChallenge(FieldReader& reader);
  void OnResponse(FieldReader& reader);
  void OnOk();
  void OnCookieStream(ByteView bytes);
  void OnDataStream(int64_t stream, ByteView bytes);
  void BeginCookieHandshake();
  void SendHello();
  void Send(FieldWriter& message);
  void SendFail(const char* reason, const std::string& detail);
  Bytes SignedBytes(ByteView challenge, const PublicKey& signer) const;
  int64_t own_stream() const { return setup_.client ? 2 : 3; }

  void Write(ByteView message) override;
  uint32_t NewChallenge() override { return LoadBigEndian(host_.Random<4>()); }
  const erlang::Cookies& cookies() const override { return policy_->cookies; }
  erlang::Status Welcome(const std::string& name) override;
  bool ReplaceConnection() override { return false; }
  void Passed(const std::string& name) override;
  void Failed(const char* reason, const std::string& detail) override;

  Host host_;
  std::shared_ptr<const Policy> policy_;
  Setup setup_;
  Delegate& delegate_;
  State state_ = State::kHello;
  StreamBuffer auth_input_;
  std::string peer_;
  Bytes peer_key_;
  Bytes challenge_;  // Our nonce and timestamp.
  Instant challenged_at_{};

  erlang::Handshake cookie_handshake_;
  StreamBuffer cookie_input_;
  std::map<int64_t, StreamBuffer> data_input_;
  Bytes held_back_;
  Instant deadline_{};
};

}  // namespace kadgate::auth::barrel

#endif  // KADGATE_AUTH_PLUGINS_ED25519_QUIC_SESSION_H_
