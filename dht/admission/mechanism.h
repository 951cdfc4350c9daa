// One authenticator at work in one node: it answers peers' challenges, and remembers recent native
// handshakes so that one handshake serves both directions.

#ifndef KADGATE_DHT_ADMISSION_MECHANISM_H_
#define KADGATE_DHT_ADMISSION_MECHANISM_H_

#include <list>

#include "crypto/hash.h"
#include "dht/admission/attempt.h"
#include "dht/lru.h"

namespace kadgate::dht {

class Engine;

class Mechanism {
 public:
  // `on_refused` hears of the handshakes that peers started and failed.
  Mechanism(Engine& engine, Authenticator& authenticator, Authenticator::Callback on_refused);
  ~Mechanism();

  Engine& engine() { return engine_; }
  Authenticator& authenticator() { return authenticator_; }
  const std::string& name() const { return name_; }

  AdmissionReply Answer(const Contact& peer, const AdmissionRequest& request);

  void Dial(const Endpoint& remote, const std::string& expected, Authenticator::Callback done);

  // The evidence of a handshake, in either role, that passed a moment ago.
  const Bytes* RecentEvidence(const IpAddress& ip, const std::string& principal);
  void ForgetHandshakes() { recent_.Clear(); }

 private:
  friend class Attempt;

  struct Recent {
    Bytes evidence;
    Time expires;
  };

  AdmissionReply Prove(const Contact& peer, const AdmissionRequest& request);
  AdmissionReply DialBack(const Contact& peer);
  void Remember(const NativeResult& result);

  Engine& engine_;
  Authenticator& authenticator_;
  const std::string name_;
  Lru<crypto::Hash, Recent> recent_;
  std::vector<Attempt*> attempts_;  // All that are alive. They keep this list.
  std::list<Attempt> dial_backs_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADMISSION_MECHANISM_H_
