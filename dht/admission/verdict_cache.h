// The verdicts in force: when each is to be renewed, when it ends, and whether it holds under rules
// that have changed.

#ifndef KADGATE_DHT_ADMISSION_VERDICT_CACHE_H_
#define KADGATE_DHT_ADMISSION_VERDICT_CACHE_H_

#include "dht/admission/check.h"
#include "dht/paced_peer_list.h"
#include "dht/routing/table.h"

namespace kadgate::dht {

// Each verdict has one timer, which fires part of the way to its end. A peer that is in the table
// or in use is then checked again, and the others are let go. After a change of rules a verdict is
// stale until its stored credentials have been judged again: at its next use, or in the background.
// One that fails ends at once, but is removed only by its timer, since callers may be iterating.
class VerdictCache {
 public:
  static constexpr size_t kMaxVerdicts = 8192;  // As many as sessions.

  struct CachedVerdict {
    Contact peer;
    std::vector<Credential> credentials;
    Time expires;
    Time last_used;
    Decision end = {.verdict = {.reason = "expired"}};  // Why it is over, once it is.
    bool unjudged = false;                              // Under the present rules.
    bool unasked = false;                               // The callback, since a reload.
    std::unique_ptr<Timer> timer;
    std::unique_ptr<CallbackQuery> query;
  };

  // All of these outlive it.
  VerdictCache(const Environment& env, const GateOptions& options, Table& table);

  bool Passes(const PeerAtIp& peer);
  const CachedVerdict* Find(const PeerAtIp& peer) { return entries_.Peek(peer); }

  // When a pass that was given just now ends.
  Time ExpiryOf(const Verdict& verdict) const;

  // Returns whether another verdict had to make way.
  bool Put(const Contact& peer, std::vector<Credential> credentials, Time expires);

  // Ends a verdict, if there is one.
  void End(PeerAtIp peer, const Decision& decision);

  // The rules have changed. Table entries are judged before this returns, and each of the others
  // before it next passes. The peers are not asked, so none can put that off.
  void JudgeAgain(bool ask_callback);

  // Table entries first.
  std::vector<Contact> Holders();
  std::vector<Applicant> Applicants();

  // The peer's entry, if it is in the table at that IP.
  const Contact* Listed(const PeerAtIp& peer);

  std::function<void(const Contact&)> on_renewal_due;

  // The verdict is gone already. There is no decision for one that was not needed any more.
  std::function<void(const Contact&, const std::optional<Decision>&)> on_end;

 private:
  void Judge(CachedVerdict& cached);
  void PlanRenewal(CachedVerdict& cached);
  void OnTimer(PeerAtIp peer);
  void Remove(const PeerAtIp& peer, const std::optional<Decision>& decision);

  const Environment& env_;
  const GateOptions& options_;
  Table& table_;
  Lru<PeerAtIp, CachedVerdict> entries_;
  PacedPeerList judging_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADMISSION_VERDICT_CACHE_H_
