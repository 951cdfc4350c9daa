#include "dht/admission/standings.h"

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

Standings::Standings(const Environment& env, const GateOptions& options, Table& table)
    : env_(env),
      options_(options),
      table_(table),
      entries_(kMaxVerdicts),
      judging_(env.scheduler, kJudgedInATurn, kBetweenTurns, [this](const Contact& peer) {
        Standing* standing = entries_.Peek(Visitor::Of(peer));
        if (standing != nullptr && standing->unjudged) Judge(*standing);
      }) {}

bool Standings::Passes(const Visitor& peer) {
  Standing* standing = entries_.Use(peer);
  if (standing == nullptr) return false;
  if (standing->unjudged) Judge(*standing);
  standing->last_used = env_.now();
  return standing->last_used < standing->expires;
}

Time Standings::ExpiryOf(const Verdict& verdict) const {
  constexpr std::chrono::seconds kLongest = std::chrono::years(1);
  std::chrono::milliseconds left = std::min(options_.verdict_lifetime, kLongest);
  if (verdict.expires_ms != 0) {
    const auto now_ms = static_cast<int64_t>(env_.scheduler.unix_ms());
    left = std::min(left, std::chrono::milliseconds(std::max(verdict.expires_ms, now_ms) - now_ms));
  }
  return env_.now() + left;
}

bool Standings::Put(const Contact& peer, std::vector<Credential> credentials, Time expires) {
  const Visitor key = Visitor::Of(peer);
  const bool displaces = Find(key) == nullptr && entries_.size() == kMaxVerdicts;
  Standing& standing = entries_.Put(key, {peer, std::move(credentials), expires});
  standing.timer = std::make_unique<Timer>(env_.scheduler, [this, key] { OnTimer(key); });
  PlanRenewal(standing);
  return displaces;
}

void Standings::End(Visitor peer, const Ruling& ruling) {
  if (Find(peer) != nullptr) Remove(peer, ruling);
}

void Standings::JudgeAgain(bool ask_callback) {
  for (auto& [key, standing] : entries_) {
    standing.unjudged = true;
    if (!ask_callback) continue;
    standing.unasked = true;
    standing.referral.reset();
  }
  std::vector<Contact> holders = Holders();
  for (const Contact& peer : holders) {
    const Visitor key = Visitor::Of(peer);
    if (Listed(key) != nullptr && !Passes(key) && Find(key) != nullptr) Remove(key, Find(key)->end);
  }
  judging_.Start(std::move(holders));
}

std::vector<Contact> Standings::Holders() {
  std::vector<Contact> listed;
  std::vector<Contact> others;
  for (const auto& [key, standing] : entries_) {
    const Contact* entry = Listed(key);
    entry != nullptr ? listed.push_back(*entry) : others.push_back(standing.peer);
  }
  listed.insert(listed.end(), others.begin(), others.end());
  return listed;
}

std::vector<Applicant> Standings::Applicants() {
  std::vector<Applicant> all;
  for (const auto& [key, standing] : entries_) {
    if (env_.now() < standing.expires)
      all.push_back(MakeApplicant(standing.peer, standing.credentials));
  }
  return all;
}

const Contact* Standings::Listed(const Visitor& peer) {
  const Table::Entry* entry = table_.Find(peer.id);
  return entry != nullptr && entry->contact.endpoint.ip == peer.ip ? &entry->contact : nullptr;
}

// It removes nothing, since whoever called Passes may be going through the table.
void Standings::Judge(Standing& standing) {
  standing.unjudged = false;
  Ruling ruling = VerifyAgain(standing.credentials);
  const Time expires = ruling.verdict.passed ? ExpiryOf(ruling.verdict) : env_.now();
  if (expires < standing.expires) {
    standing.expires = expires;
    PlanRenewal(standing);
  }
  if (!ruling.verdict.passed) {
    standing.end = std::move(ruling);
  } else if (std::exchange(standing.unasked, false)) {
    standing.referral = std::make_unique<Referral>(
        env_.scheduler, options_.callback, MakeApplicant(standing.peer, standing.credentials),
        [this, key = Visitor::Of(standing.peer)](const Verdict& verdict) {
          verdict.passed ? entries_.Peek(key)->referral.reset() : End(key, {.verdict = verdict});
        });
  }
}

// Between a half and three quarters of the way to the end, so that a failure leaves time for more.
void Standings::PlanRenewal(Standing& standing) {
  const Duration left = standing.expires - env_.now();
  if (left < kLeastTimeToRenew) return standing.timer->StartAt(standing.expires);
  standing.timer->Start(left / 2 + Duration(env_.random.Below(left.count() / 4)));
}

void Standings::OnTimer(Visitor peer) {
  Standing& standing = *entries_.Peek(peer);
  const Time now = env_.now();
  if (now >= standing.expires) return Remove(peer, standing.end);
  const Contact* entry = Listed(peer);
  const bool needed = entry != nullptr || now < standing.last_used + kInUse;
  if (!needed && standing.expires < now + kLastMinutes) return Remove(peer, std::nullopt);
  PlanRenewal(standing);
  if (needed) on_renewal_due(Contact(entry != nullptr ? *entry : standing.peer));
}

void Standings::Remove(const Visitor& peer, const std::optional<Ruling>& ruling) {
  const Contact* entry = Listed(peer);
  const Contact contact = entry != nullptr ? *entry : Find(peer)->peer;
  entries_.Erase(peer);
  on_end(contact, ruling);
}

}  // namespace kadgate::dht
