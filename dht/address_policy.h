// Which addresses may be dialled, on whose word, and in which family.

#ifndef KADGATE_DHT_ADDRESS_POLICY_H_
#define KADGATE_DHT_ADDRESS_POLICY_H_

#include "dht/config.h"
#include "dht/contact.h"
#include "dht/lru.h"
#include "dht/scheduler.h"
#include "wire/scope.h"

namespace kadgate::dht {

using wire::HostOf;
using wire::kHighestServicePort;
using wire::MayRelay;
using wire::Scope;
using wire::ScopeOf;
using wire::SubnetOf;

class AddressPolicy {
 public:
  AddressPolicy(const Config& config, const Scheduler& clock);

  const HostFacts& host() const { return host_; }
  void set_host(HostFacts host);

  // Whether --netrestrict lets packets pass to and from `ip`.
  bool Permits(const IpAddress& ip) const;
  bool CanDial(const Endpoint& endpoint) const;

  // For the relay rules. A peer at one of this host's addresses is as near as one on loopback.
  Scope ScopeOfPeer(const IpAddress& ip) const;

  // Where to dial a record that the user named.
  std::optional<Contact> Choose(const Record& record) const;

  // Where to dial a record that the peer at `source` sent us.
  std::optional<Endpoint> ChooseRelayed(const wire::UnverifiedRecord& record,
                                        const IpAddress& source) const;

  // Whether an endpoint may be dialled on the word of a peer in that scope.
  bool MayDialOnWord(const Endpoint& endpoint, Scope source) const;

  // Why Choose gives nothing.
  std::string WhyUndialable(const Record& record) const;
  std::string WhyUndialable(const Endpoint& endpoint) const;

  // The peer in its other family, if that may be dialled on the same word as `peer`.
  std::optional<Contact> OtherWay(const Contact& peer) const;

  // `peer`, or its other way if that is the one known to work.
  Contact BestWay(const Contact& peer) const;

  // Whether any node in that subnet has answered there after silence in its other family.
  bool HasAnsweredSecondTry(const IpAddress& ip) const {
    return second_subnets_.Peek(SubnetOf(ip).base()) != nullptr;
  }

 private:
  friend class FamilyFallback;

  // The peer has answered a request. `second_try` if it had been silent in its other family.
  void NoteAnswer(const Contact& peer, bool second_try);

  bool PrefersV4(const NodeId& id) const;

  const Config& config_;
  const Scheduler& clock_;
  HostFacts host_;
  bool prefer_v4_ = true;
  std::array<std::optional<Time>, 2> last_answer_;  // IPv6, IPv4.
  mutable Lru<NodeId, bool> answers_on_v4_;         // For peers that needed a second try.
  mutable Lru<IpAddress, bool> second_subnets_{256};
};

// The one rule for a peer with both address families: if it is silent in one, it is tried once in
// the other, and an answer there makes that family the first choice from then on. One of these goes
// with each attempt to reach a peer.
class FamilyFallback {
 public:
  // The peer was silent at `asked`. Where to try next, if anywhere.
  std::optional<Contact> Next(const AddressPolicy& addresses, const Contact& asked) {
    auto other = used_ ? std::nullopt : addresses.OtherWay(asked);
    used_ |= other.has_value();
    return other;
  }

  void OnAnswer(AddressPolicy& addresses, const Contact& peer) const {
    addresses.NoteAnswer(peer, used_);
  }

 private:
  bool used_ = false;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADDRESS_POLICY_H_
