#include "dht/notices/gossip.h"

#include "base/fields.h"

namespace kadgate::dht {
namespace {

constexpr size_t kMaxRefusedNotices = 4096;
constexpr Duration kRefusalLasts = std::chrono::minutes(10);
constexpr Duration kSlowFetch = std::chrono::seconds(2);

// A node that catches up takes many notices in a row, and each heeding judges every member.
constexpr Duration kBetweenSpreads = std::chrono::seconds(1);

constexpr size_t kToldInATurn = 32;
constexpr Duration kBetweenTellings = std::chrono::milliseconds(100);

// Each answer reads the notice, and goes through all the members.
constexpr Duration kBetweenEffects = std::chrono::milliseconds(100);

// For a node that missed the telling, and has admitted nobody since.
constexpr Duration kBetweenChecks = std::chrono::seconds(30);

}  // namespace

NoticeGossip::NoticeGossip(const NoticeParts& parts, Authenticator& authenticator,
                           const Membership& members)
    : parts_(parts),
      members_(members),
      held_(parts.env, authenticator),
      refused_(kMaxRefusedNotices),
      evicted_(NoticeSet::kMaxNotices),
      spread_(parts.env.scheduler, [this] { Spread(); }),
      check_(parts.env.scheduler, [this] { CheckAtRandom(); }),
      telling_(parts.env.scheduler, kToldInATurn, kBetweenTellings, [this](const Contact& peer) {
        if (parts_.gate.Passes(peer)) Compare(peer);
      }) {
  check_.Start(kBetweenChecks);
}

absl::StatusOr<NoticeId> NoticeGossip::Add(ByteView notice) {
  const NoticeId before = held_.summary().digest;
  auto id = held_.Add(notice);
  if (held_.summary().digest == before) return id;
  // A one-shot command fetches every notice each time that it runs.
  parts_.env.Log(parts_.config.client_only ? LogLevel::kDebug : LogLevel::kInfo,
                 held_.plugin() + ": took notice " + ToHex(*id));
  unheeded_.push_back(*id);
  spread_.StartBy(std::max(parts_.env.now(), next_spread_));
  return id;
}

void NoticeGossip::Spread() {
  next_spread_ = parts_.env.now() + kBetweenSpreads;
  const size_t before = parts_.table.size();
  held_.Heed();
  members_.judge_again();
  const size_t evicted = before - std::min(before, parts_.table.size());
  for (const NoticeId& id : std::exchange(unheeded_, {})) evicted_.Put(id, evicted);
  if (evicted == 0 && !parts_.config.client_only) {
    parts_.env.Log(LogLevel::kInfo,
                   held_.plugin() + ": the new notices evict nobody from this node's table");
  }
  telling_.Start(members_.all());
}

std::set<std::string> NoticeGossip::StillPassing(const NoticeId& id) const {
  return members_.passing(held_.NamedIn(id));
}

void NoticeGossip::TellEffect(const NoticeId& id, NoticeReply& reply) {
  if (held_.Find(id) == nullptr || !unheeded_.empty() ||
      !effects_told_.Take(parts_.env.now(), kBetweenEffects, {})) {
    return;
  }
  const size_t* evicted = evicted_.Peek(id);
  reply.size = 1 + (evicted != nullptr ? *evicted : 0);
  for (const std::string& principal : StillPassing(id)) {
    const Bytes field = FieldWriter().Text(1, principal).Finish();
    if (reply.data.size() + field.size() > NoticeReply::kMaxData) break;
    reply.data.insert(reply.data.end(), field.begin(), field.end());
  }
}

void NoticeGossip::CheckAtRandom() {
  check_.Start(kBetweenChecks);
  held_.SaveUnsaved();
  if (const auto* entry = parts_.table.RandomEntry(parts_.env.random)) Compare(entry->contact);
}

void NoticeGossip::Compare(const Contact& peer) {
  AskAboutNotices(parts_.client, peer, {.plugin = held_.plugin(), .summary = held_.summary()},
                  lifetime_.Guard([this, peer](Outcome, const std::optional<NoticeReply>& reply) {
                    if (reply && parts_.gate.Passes(peer)) OnSummary(peer, reply->summary);
                  }));
}

NoticeReply NoticeGossip::Answer(const Contact& peer, const NoticeRequest& request) {
  NoticeReply reply{.summary = held_.summary()};
  if (request.kind == NoticeRequest::Kind::kCompare) {
    OnSummary(peer, request.summary);
  } else if (request.kind == NoticeRequest::Kind::kList) {
    reply.data = held_.IdsAfter(request.id);
  } else if (request.kind == NoticeRequest::Kind::kEffect) {
    TellEffect(request.id, reply);
  } else if (const Bytes* notice = held_.Find(request.id)) {
    const ByteView rest =
        ByteView(*notice).subspan(std::min<size_t>(request.offset, notice->size()));
    reply.size = notice->size();
    reply.data = ToBytes(rest.first(std::min(rest.size(), NoticeReply::kMaxData)));
  }
  return reply;
}

void NoticeGossip::OnSummary(const Contact& peer, const NoticeSummary& theirs) {
  const NoticeSummary& ours = held_.summary();
  const bool just_behind = Xor(theirs.digest, ours.latest) == ours.digest;
  if (theirs.digest == ours.digest || theirs.digest == NoticeId{} || just_behind) return;
  const std::string principals = members_.principals_of(peer);
  if (const auto busy = slots_.find(principals); busy != slots_.end()) {
    busy->second.next.emplace(peer, theirs);
  } else if (MakeRoom()) {
    slots_[principals] = {
        std::make_unique<NoticeFetch>(parts_, held_, peer, theirs, HooksFor(principals)),
        parts_.env.now()};
  }
}

bool NoticeGossip::MakeRoom() {
  if (slots_.size() < kMaxFetches) return true;
  const auto oldest =
      std::ranges::min_element(slots_, {}, [](const auto& each) { return each.second.since; });
  if (parts_.env.now() < oldest->second.since + kSlowFetch) return false;
  slots_.erase(oldest);
  return true;
}

NoticeFetch::Hooks NoticeGossip::HooksFor(const std::string& principals) {
  const auto key_of = [principals](const NoticeId& id) {
    return crypto::Sha256({id, AsBytes(principals)});
  };
  NoticeFetch::Hooks hooks;
  hooks.was_refused = [this, key_of](const NoticeId& id) {
    const Time* until = refused_.Peek(key_of(id));
    return until != nullptr && parts_.env.now() < *until;
  };
  hooks.readers = [this](const NoticeId& id) {
    return std::ranges::count_if(
        slots_, [&](const auto& each) { return each.second.fetch->IsReading(id); });
  };
  hooks.offer = [this, key_of, principals](const NoticeId& id, ByteView notice) {
    const auto taken = Add(notice);
    if (taken.ok() && *taken == id) return true;
    refused_.Put(key_of(id), parts_.env.now() + kRefusalLasts);
    // Unless we have a newer one, this node may now admit whom others do not.
    parts_.env.Log(
        absl::IsFailedPrecondition(taken.status()) ? LogLevel::kDebug : LogLevel::kWarning,
        held_.plugin() + ": refused notice " + ToHex(id) + " from " + Printable(principals) + ": " +
            (taken.ok() ? "that is not its ID" : std::string(taken.status().message())));
    return false;
  };
  hooks.done = [this, principals] {
    const auto next = slots_.extract(principals).mapped().next;
    if (next && parts_.gate.Passes(next->first)) OnSummary(next->first, next->second);
  };
  return hooks;
}

void NoticeGossip::OnReload() {
  refused_.Clear();
  held_.Review();
  check_.Start({});  // We may have come to trust another issuer.
}

}  // namespace kadgate::dht
