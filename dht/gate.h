// The one door into the table.

#ifndef KADGATE_DHT_GATE_H_
#define KADGATE_DHT_GATE_H_

#include <functional>

#include "dht/address_policy.h"

namespace kadgate::dht {

// Proof that the gate passed a peer just now. Only Gate can make one, the table takes nothing else,
// and it cannot be copied, so that it is not kept for later.
class Admitted {
 public:
  Admitted(Admitted&&) = default;
  Admitted& operator=(Admitted&&) = default;

  const Contact& contact() const { return contact_; }

 private:
  friend class Gate;
  explicit Admitted(Contact contact) : contact_(std::move(contact)) {}

  Contact contact_;
};

// Whom a verdict is for: one node ID at one IP.
struct PeerAtIp {
  static PeerAtIp Of(const Contact& peer) { return {peer.id(), peer.endpoint.ip}; }
  bool operator==(const PeerAtIp&) const = default;

  NodeId id;
  IpAddress ip;
};

// Why a peer holds no verdict.
struct Denial {
  enum class Cause : uint8_t {
    kNotMember,
    kSilent,
    kUnreachable,  // It answers, but no native handshake can be had with it.
    kUnfinished,   // Its check ran out of time, or found it busy.
    kOverloaded,   // We had no room for its check.
  };

  Cause cause;
  Time retry_at;  // Before this, it is not examined again.
};

// Decides who passes.
class AdmissionPolicy {
 public:
  virtual ~AdmissionPolicy() = default;

  // Whether the peer holds a verdict now. Runs for every request, so it must not allocate.
  virtual bool Passes(const NodeId& id, const IpAddress& ip) = 0;

  // Of a peer for which SeekVerdict has just ended without a verdict.
  virtual Denial WhyDenied(const Contact& peer) = 0;

  // Seeks a verdict. Calls `done` once, in bounded time and never from within this call; Passes
  // then tells the result. Several calls may be open for one peer.
  virtual void SeekVerdict(const Contact& peer, std::function<void()> done) = 0;
};

class Gate {
 public:
  // `has_session` tells a peer that is silent from one that has answered and not passed.
  Gate(AddressPolicy& addresses, std::function<bool(const Contact&)> has_session)
      : addresses_(addresses), has_session_(std::move(has_session)) {}

  // Null, the default, admits everyone. Set before the engine starts; must outlive its use.
  void set_policy(AdmissionPolicy* policy) { policy_ = policy; }
  bool is_open() const { return policy_ == nullptr; }

  bool Passes(const Contact& peer) const { return Passes(peer.id(), peer.endpoint.ip); }
  bool Passes(const NodeId& id, const IpAddress& ip) const {
    return is_open() || policy_->Passes(id, ip);
  }

  // Of a peer that Admit has just turned away.
  Denial WhyDenied(const Contact& peer) const { return policy_->WhyDenied(peer); }

  // Whether the peer was just found to be no member, as against one that could not be examined.
  bool Refuses(const Contact& peer) const {
    return !is_open() && WhyDenied(peer).cause == Denial::Cause::kNotMember;
  }

  std::optional<Admitted> Check(const Contact& peer) const {
    if (!Passes(peer)) return std::nullopt;
    return Admitted(peer);
  }

  // Calls `done` at once if the peer passes already, and otherwise after its admission check.
  template <typename Callback>
  void Admit(const Contact& peer, Callback done) {
    if (Passes(peer)) {
      done(Check(peer));
    } else {
      policy_->SeekVerdict(peer, [this, peer, done] { done(Check(peer)); });
    }
  }

  // Like Admit, but a peer that is silent is examined in its other address family too. The caller
  // must go on with the contact that was admitted. If there is none, `done` is told why, since
  // WhyDenied may have forgotten the first family by the time that the second has failed.
  template <typename Callback>
  void AdmitEitherWay(const Contact& peer, Callback done) {
    const Contact first = Passes(peer) ? peer : addresses_.BestWay(peer);
    Admit(first, [this, first, done](const std::optional<Admitted>& admitted) {
      if (admitted) return done(admitted, Denial{});
      const Denial denial = WhyDenied(first);
      FamilyFallback fallback;
      const auto other = has_session_(first) ? std::nullopt : fallback.Next(addresses_, first);
      if (!other) return done(admitted, denial);
      Admit(*other, [this, fallback, denial, other, done](const std::optional<Admitted>& second) {
        if (second) fallback.OnAnswer(addresses_, second->contact());
        done(second, second || denial.cause != Denial::Cause::kSilent ? denial : WhyDenied(*other));
      });
    });
  }

 private:
  AddressPolicy& addresses_;
  const std::function<bool(const Contact&)> has_session_;
  AdmissionPolicy* policy_ = nullptr;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_GATE_H_
