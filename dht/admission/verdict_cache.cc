#include "dht/admission/verdict_cache.h"

namespace kadgate::dht {
namespace {

constexpr Duration kLeastTimeToRenew = std::chrono::seconds(4);

// A verdict on a peer outside the table is renewed only if it was used so lately. Otherwise it is
// let go before its last minutes, or it could run out just after the peer has entered the table.
constexpr Duration kInUse = std::chrono::seconds(10);
constexpr Duration kLastMinutes = std::chrono::minutes(2);

// A certificate chain takes half a millisecond.
constexpr size_t kJudgedInATurn = 8;
constexpr Duration kBetweenTurns = std::chrono::milliseconds(1);

}  // namespace

VerdictCache::VerdictCache(const Environment& env, const GateOptions& options, Table& table)
    : env_(env),
      options_(options),
      table_(table),
      entries_(kMaxVerdicts),
      judging_(env.scheduler, kJudgedInATurn, kBetweenTurns, [this](const Contact& peer) {
        CachedVerdict* cached = entries_.Peek(PeerAtIp::Of(peer));
        if (cached != nullptr && cached->unjudged) Judge(*cached);
      }) {}

bool VerdictCache::Passes(const PeerAtIp& peer) {
  CachedVerdict* cached = entries_.Use(peer);
  if (cached == nullptr) return false;
  if (cached->unjudged) Judge(*cached);
  cached->last_used = env_.now();
  return cached->last_used < cached->expires;
}

Time VerdictCache::ExpiryOf(const Verdict& verdict) const {
  constexpr std::chrono::seconds kLongest = std::chrono::years(1);
  std::chrono::milliseconds left = std::min(options_.verdict_lifetime, kLongest);
  if (verdict.expires_ms != 0) {
    const auto now_ms = static_cast<int64_t>(env_.scheduler.unix_ms());
    left = std::min(left, std::chrono::milliseconds(std::max(verdict.expires_ms, now_ms) - now_ms));
  }
  return env_.now() + left;
}

bool VerdictCache::Put(const Contact& peer, std::vector<Credential> credentials, Time expires) {
  const PeerAtIp key = PeerAtIp::Of(peer);
  const bool displaces = Find(key) == nullptr && entries_.size() == kMaxVerdicts;
  CachedVerdict& cached = entries_.Put(key, {peer, std::move(credentials), expires});
  cached.timer = std::make_unique<Timer>(env_.scheduler, [this, key] { OnTimer(key); });
  PlanRenewal(cached);
  return displaces;
}

void VerdictCache::End(PeerAtIp peer, const Decision& decision) {
  if (Find(peer) != nullptr) Remove(peer, decision);
}

void VerdictCache::JudgeAgain(bool ask_callback) {
  for (auto& [key, cached] : entries_) {
    cached.unjudged = true;
    if (!ask_callback) continue;
    cached.unasked = true;
    cached.query.reset();
  }
  std::vector<Contact> holders = Holders();
  for (const Contact& peer : holders) {
    const PeerAtIp key = PeerAtIp::Of(peer);
    if (Listed(key) != nullptr && !Passes(key) && Find(key) != nullptr) Remove(key, Find(key)->end);
  }
  judging_.Start(std::move(holders));
}

std::vector<Contact> VerdictCache::Holders() {
  std::vector<Contact> listed;
  std::vector<Contact> others;
  for (const auto& [key, cached] : entries_) {
    const Contact* entry = Listed(key);
    entry != nullptr ? listed.push_back(*entry) : others.push_back(cached.peer);
  }
  listed.insert(listed.end(), others.begin(), others.end());
  return listed;
}

std::vector<Applicant> VerdictCache::Applicants() {
  std::vector<Applicant> all;
  for (const auto& [key, cached] : entries_) {
    if (env_.now() < cached.expires) all.push_back(MakeApplicant(cached.peer, cached.credentials));
  }
  return all;
}

const Contact* VerdictCache::Listed(const PeerAtIp& peer) {
  const Table::Entry* entry = table_.Find(peer.id);
  return entry != nullptr && entry->contact.endpoint.ip == peer.ip ? &entry->contact : nullptr;
}

// It removes nothing, since whoever called Passes may be going through the table.
void VerdictCache::Judge(CachedVerdict& cached) {
  cached.unjudged = false;
  Decision decision = VerifyAgain(cached.credentials);
  const Time expires = decision.verdict.passed ? ExpiryOf(decision.verdict) : env_.now();
  if (expires < cached.expires) {
    cached.expires = expires;
    PlanRenewal(cached);
  }
  if (!decision.verdict.passed) {
    cached.end = std::move(decision);
  } else if (std::exchange(cached.unasked, false)) {
    cached.query = std::make_unique<CallbackQuery>(
        env_.scheduler, options_.callback, MakeApplicant(cached.peer, cached.credentials),
        [this, key = PeerAtIp::Of(cached.peer)](const Verdict& verdict) {
          verdict.passed ? entries_.Peek(key)->query.reset() : End(key, {.verdict = verdict});
        });
  }
}

// Between a half and three quarters of the way to the end, so that a failure leaves time for more.
void VerdictCache::PlanRenewal(CachedVerdict& cached) {
  const Duration left = cached.expires - env_.now();
  if (left < kLeastTimeToRenew) return cached.timer->StartAt(cached.expires);
  cached.timer->Start(left / 2 + Duration(env_.random.Below(left.count() / 4)));
}

void VerdictCache::OnTimer(PeerAtIp peer) {
  CachedVerdict& cached = *entries_.Peek(peer);
  const Time now = env_.now();
  if (now >= cached.expires) return Remove(peer, cached.end);
  const Contact* entry = Listed(peer);
  const bool needed = entry != nullptr || now < cached.last_used + kInUse;
  if (!needed && cached.expires < now + kLastMinutes) return Remove(peer, std::nullopt);
  PlanRenewal(cached);
  if (needed) on_renewal_due(Contact(entry != nullptr ? *entry : cached.peer));
}

void VerdictCache::Remove(const PeerAtIp& peer, const std::optional<Decision>& decision) {
  const Contact* entry = Listed(peer);
  const Contact contact = entry != nullptr ? *entry : Find(peer)->peer;
  entries_.Erase(peer);
  on_end(contact, decision);
}

}  // namespace kadgate::dht
