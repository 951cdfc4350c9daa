#include "dht/notices/fetch.h"

#include "base/check.h"

namespace kadgate::dht {
namespace {

constexpr int kNoticeAttempts = 5;
constexpr size_t kPartsAtOnce = 8;

// Many members tell of a notice at once. One is asked for it, and one more each second that it
// takes.
constexpr Duration kDeferral = std::chrono::seconds(1);

// So that a member who offers junk can make us fetch and judge only so much.
constexpr Duration kPauseAfterJunk = std::chrono::milliseconds(100);
Duration PauseFor(size_t junk_bytes) { return Duration(30 * junk_bytes); }

// Before the same member is asked again.
constexpr Duration kRestAfterFetch = std::chrono::seconds(1);

}  // namespace

void AskAboutNotices(Client& client, const Contact& peer, const NoticeRequest& request,
                     std::function<void(Outcome, const std::optional<NoticeReply>&)> done) {
  client.Talk(peer, AsBytes(kNoticeProtocol), request.Encode(),
              {.resend_after = client.round_trips().patience(), .attempts = kNoticeAttempts},
              [done = std::move(done)](const TalkResult& result) {
                done(result.outcome, NoticeReply::Decode(result.payload));
              });
}

NoticeFetch::NoticeFetch(const NoticeParts& parts, const NoticeSet& held, Contact peer,
                         const NoticeSummary& theirs, Hooks hooks)
    : parts_(parts),
      held_(held),
      peer_(std::move(peer)),
      their_digest_(theirs.digest),
      hooks_(std::move(hooks)),
      wanted_{theirs.latest},
      timer_(parts.env.scheduler,
             [this] { phase_ == Phase::kResting ? std::function(hooks_.done)() : Next(); }) {
  pending_.emplace();
  timer_.Start({});
}

void NoticeFetch::Ask(NoticeRequest request, std::function<void(const NoticeReply&)> on_reply) {
  request.plugin = held_.plugin();
  AskAboutNotices(parts_.client, peer_, request,
                  pending_->Guard([this, on_reply = std::move(on_reply)](
                                      Outcome, const std::optional<NoticeReply>& reply) {
                    reply&& parts_.gate.Passes(peer_) ? on_reply(*reply) : Finish();
                  }));
}

void NoticeFetch::Next() {
  if (held_.summary().digest == their_digest_) return Finish();
  while (!wanted_.empty() &&
         (held_.Find(wanted_.back()) != nullptr || hooks_.was_refused(wanted_.back()))) {
    wanted_.pop_back();
  }
  if (wanted_.empty()) {
    if (!list_after_) return Finish();
    return Ask({.kind = NoticeRequest::Kind::kList, .id = *list_after_},
               [this](const NoticeReply& reply) { OnList(reply); });
  }
  if (hooks_.readers(wanted_.back()) > deferrals_) {
    ++deferrals_;
    return timer_.Start(kDeferral);
  }
  deferrals_ = 0;
  reading_ = wanted_.back();
  wanted_.pop_back();
  ReadPart();
}

void NoticeFetch::OnList(const NoticeReply& reply) {
  for (ByteView ids = reply.data; ids.size() >= sizeof(NoticeId);
       ids = ids.subspan(sizeof(NoticeId))) {
    wanted_.push_back(ToArray<sizeof(NoticeId)>(ids));
  }
  listed_ += wanted_.size();
  const bool more = wanted_.size() == NoticeReply::kMaxIds && listed_ < NoticeSet::kMaxNotices;
  list_after_ = more ? std::optional(wanted_.back()) : std::nullopt;
  Next();
}

void NoticeFetch::ReadPart() {
  const size_t offset = std::exchange(asked_, asked_ + NoticeReply::kMaxData);
  Ask({.kind = NoticeRequest::Kind::kRead,
       .id = *reading_,
       .offset = static_cast<uint32_t>(offset)},
      [this, offset](const NoticeReply& reply) { OnPart(offset, reply); });
}

void NoticeFetch::OnPart(size_t offset, const NoticeReply& reply) {
  if (offset == 0) notice_.resize(reply.size);
  const bool fits = reply.size != 0 && reply.size == notice_.size() &&
                    reply.data.size() == std::min(NoticeReply::kMaxData, notice_.size() - offset);
  if (!fits) return EndReading(kPauseAfterJunk + PauseFor(received_));
  std::ranges::copy(reply.data, notice_.begin() + offset);
  received_ += reply.data.size();
  KADGATE_INVARIANT(phase_ == Phase::kFetching && received_ <= notice_.size());
  if (received_ == notice_.size()) {
    const bool taken = hooks_.offer(*reading_, notice_);
    return EndReading(taken ? Duration() : kPauseAfterJunk + PauseFor(received_));
  }
  while (asked_ < notice_.size() && asked_ < received_ + kPartsAtOnce * NoticeReply::kMaxData)
    ReadPart();
}

void NoticeFetch::EndReading(Duration pause) {
  pending_.emplace();
  reading_.reset();
  notice_ = Bytes();
  asked_ = received_ = 0;
  timer_.Start(pause);
}

void NoticeFetch::Finish() {
  phase_ = Phase::kResting;
  EndReading(kRestAfterFetch + PauseFor(received_));
}

}  // namespace kadgate::dht
