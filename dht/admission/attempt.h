// Gets both proofs from one peer, for one authenticator.
//
// The binding comes first, so that a plug-in that can check it alone refuses an outsider before we
// dial. That matters beyond the cost: an Erlang initiator answers any challenge, and the answer
// opens a real node. Then a native handshake is needed: a recent one, else ours to the peer, else
// the peer's to us.

#ifndef KADGATE_DHT_ADMISSION_ATTEMPT_H_
#define KADGATE_DHT_ADMISSION_ATTEMPT_H_

#include "dht/admission/exchange.h"
#include "dht/authenticator.h"
#include "dht/session/client.h"

namespace kadgate::dht {

class AuthenticatorDriver;

// It begins in kChallenging, with a nonce sent over discv5. A good proof leads to kDialling, or to
// kWaiting if the peer has promised to dial or is asked to. A handshake that passes, ours or the
// peer's, leads to the verdict. If it showed another principal than the proof did, the peer is
// challenged again for that one. At most one request or dial is awaited, and one timer runs.
class Attempt {
 public:
  enum class Goal : uint8_t {
    kVerdict,
    kDialBack,  // The peer asked us to dial it. We do if its binding passes the screen.
  };

  // Called once, never from the constructor, and may destroy the attempt.
  using Callback = std::function<void(const Verdict&, const Binding&)>;

  Attempt(AuthenticatorDriver& driver, Contact peer, Goal goal, Callback done);
  Attempt(const Attempt&) = delete;
  Attempt& operator=(const Attempt&) = delete;
  ~Attempt();

  const Contact& peer() const { return peer_; }

  // Whether `other` can count on our handshake. Of two that challenge each other at once, the lower
  // node ID dials.
  bool WillDial(const Contact& other) const;

  // A native handshake has passed, with this peer or another.
  void OnHandshake(const NativeResult& result);

 private:
  enum class State : uint8_t { kChallenging, kDialling, kWaiting };
  using Step = void (Attempt::*)();

  void Ask(const AdmissionRequest& request, std::function<void(const AdmissionReply&)> on_reply);
  void Challenge(const std::string& wanted);
  void OnProof(const AdmissionReply& reply, const std::string& wanted);
  void Dial();
  void OnDialled(const NativeResult& result);
  void OnNoProof(const Verdict& verdict);
  void AskToDial();
  void Wait(Duration delay, Step then);
  void Conclude();
  void GiveUp();
  void Finish(const Verdict& verdict);

  AuthenticatorDriver& driver_;
  Authenticator& authenticator_;
  const Contact peer_;
  const Goal goal_;
  Callback done_;

  State state_ = State::kChallenging;
  AdmissionNonce nonce_{};
  Binding binding_;
  uint16_t port_ = 0;
  int dials_ = 0;
  bool began_again_ = false;
  Verdict failure_;  // What to report if nothing better turns up.
  Step next_ = nullptr;
  Timer timer_;
  std::optional<Lifetime> pending_;  // Of the one request or dial that is awaited.
};

// Whether a reason says that the peer could not be examined, rather than that it is no member.
bool IsTransient(std::string_view reason);

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADMISSION_ATTEMPT_H_
