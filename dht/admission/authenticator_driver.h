// One authenticator at work in one node: it answers peers' challenges, and remembers recent native
// handshakes so that one handshake serves both directions.

#ifndef KADGATE_DHT_ADMISSION_AUTHENTICATOR_DRIVER_H_
#define KADGATE_DHT_ADMISSION_AUTHENTICATOR_DRIVER_H_

#include <list>

#include "crypto/hash.h"
#include "dht/admission/attempt.h"
#include "dht/lru.h"
#include "dht/session/rate_limiter.h"

namespace kadgate::dht {

class AuthenticatorDriver {
 public:
  // All that it and its attempts may touch. They outlive it.
  struct Parts {
    const Environment& env;
    const Config& config;
    const Record& local;
    Client& client;
  };

  // `on_refused` hears of the handshakes that peers started and failed.
  AuthenticatorDriver(const Parts& parts, Authenticator& authenticator,
                      Authenticator::Callback on_refused);
  ~AuthenticatorDriver();

  const Parts& parts() const { return parts_; }
  Authenticator& authenticator() { return authenticator_; }
  const std::string& name() const { return name_; }

  AdmissionReply Answer(const Contact& peer, const AdmissionRequest& request);

  // False while too many dials to that address or its subnet have failed. Where a proof cannot be
  // checked without the handshake, a stranger can ask for dials to any port of its own IP.
  bool MayDial(const IpAddress& ip);
  void Dial(const Endpoint& remote, const std::string& expected, Authenticator::Callback done);

  // The evidence of a handshake, in either role, that passed a moment ago.
  const Bytes* RecentEvidence(const IpAddress& ip, const std::string& principal);
  void ForgetHandshake(const IpAddress& ip, const std::string& principal);

  // Forgets every handshake. All of a node's drivers have the same edition.
  void BeginEdition(uint64_t edition);
  uint64_t edition() const { return edition_; }

 private:
  friend class Attempt;

  struct Recent {
    Bytes evidence;
    Time expires;
  };

  AdmissionReply Prove(const Contact& peer, const AdmissionRequest& request);
  AdmissionReply DialBack(const Contact& peer);
  void Remember(const NativeResult& result);

  const Parts parts_;
  Authenticator& authenticator_;
  const std::string name_;
  uint64_t edition_ = 0;
  Lru<crypto::Hash, Recent> recent_;
  IpRateLimiter failed_dials_;
  std::vector<Attempt*> attempts_;  // All that are alive. They keep this list.
  std::list<Attempt> dial_backs_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADMISSION_AUTHENTICATOR_DRIVER_H_
