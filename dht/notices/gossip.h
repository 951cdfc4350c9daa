// Keeps one set of notices in step with other members'. A node only ever tells what it holds, and
// whoever lacks something fetches it, so nobody can be sent more than it asks for.

#ifndef KADGATE_DHT_NOTICES_GOSSIP_H_
#define KADGATE_DHT_NOTICES_GOSSIP_H_

#include "base/token_bucket.h"
#include "crypto/hash.h"
#include "dht/lru.h"
#include "dht/notices/fetch.h"
#include "dht/paced_peer_list.h"

namespace kadgate::dht {

// What the spreading of notices needs from the gate.
struct Membership {
  std::function<std::vector<Contact>()> all;
  std::function<std::string(const Contact&)> principals_of;
  std::function<void()> judge_again;

  // Those of these principals under which a peer passes now.
  std::function<std::set<std::string>(const std::set<std::string>&)> passing;
};

class NoticeGossip {
 public:
  static constexpr size_t kMaxFetches = 32;

  // All three outlive it.
  NoticeGossip(const NoticeParts& parts, Authenticator& authenticator, const Membership& members);

  // As NoticeSet::Add. A new notice is then heeded and told of.
  absl::StatusOr<NoticeId> Add(ByteView notice);

  // These two are for admitted peers.
  void Compare(const Contact& peer);
  NoticeReply Answer(const Contact& peer, const NoticeRequest& request);

  // The principals that the notice names, and under which a peer passes all the same.
  std::set<std::string> StillPassing(const NoticeId& id) const;

  void OnReload();
  const NoticeSet& held() const { return held_; }

 private:
  // One for each principal, so that a member which stalls under many node IDs holds up only itself.
  struct Slot {
    std::unique_ptr<NoticeFetch> fetch;
    Time since;
    std::optional<std::pair<Contact, NoticeSummary>> next;
  };

  void OnSummary(const Contact& peer, const NoticeSummary& theirs);
  void TellEffect(const NoticeId& id, NoticeReply& reply);
  bool MakeRoom();
  NoticeFetch::Hooks HooksFor(const std::string& principals);
  void Spread();
  void CheckAtRandom();

  const NoticeParts& parts_;
  const Membership& members_;
  NoticeSet held_;
  std::map<std::string, Slot> slots_;

  // Until when, by the ID and who offered it: junk under a true ID must not shut the true one out.
  Lru<crypto::Hash, Time> refused_;

  std::vector<NoticeId> unheeded_;
  Lru<NoticeId, size_t> evicted_;  // Table entries, by those that were heeded together with it.
  base::TokenBucket effects_told_;

  Time next_spread_;
  Timer spread_;
  Timer check_;
  PacedPeerList telling_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_NOTICES_GOSSIP_H_
