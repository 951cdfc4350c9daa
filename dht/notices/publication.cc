#include "dht/notices/publication.h"

#include "base/fields.h"

namespace kadgate::dht {
namespace {

constexpr Duration kTimeToFetch = std::chrono::seconds(10);
constexpr Duration kTimeForOthers = std::chrono::seconds(2);  // Once one member has it.
constexpr Duration kBetweenQuestions = std::chrono::milliseconds(200);

}  // namespace

Publication::Publication(LookupContext& context, NoticeService::Posted notice, Callback done)
    : context_(context),
      notice_(notice),
      done_(std::move(done)),
      lookup_(context, {context.env.random.Array<32>()}, {},
              [this](const LookupResult& found) { OnMembers(found.closest); }),
      deadline_(context.env.scheduler, [this] { Finish(); }) {}

void Publication::OnMembers(const std::vector<Contact>& members) {
  asked_ = members.size();
  deadline_.Start(members.empty() ? Duration() : kTimeToFetch);
  for (const Contact& member : members) {
    notice_.gossip->Compare(member);
    Check(member);
  }
}

// A read beyond the end tells whether the member has the notice, and brings none of it.
void Publication::Check(const Contact& member) {
  const NoticeRequest request{.kind = NoticeRequest::Kind::kRead,
                              .plugin = notice_.gossip->held().plugin(),
                              .id = notice_.id,
                              .offset = UINT32_MAX};
  AskAboutNotices(
      context_.client, member, request,
      lifetime_.Guard([this, member](Outcome outcome, const std::optional<NoticeReply>& reply) {
        if (!done_) return;
        if (reply && reply->size != 0) {
          ++holders_;
          ++effects_awaited_;
          AskForEffect(member);
          deadline_.StartBy(context_.env.now() + kTimeForOthers);
        } else if (!reply && outcome == Outcome::kAnswered) {
          ++unable_;
        } else {
          context_.env.scheduler.Post(kBetweenQuestions,
                                      lifetime_.Guard([this, member] { Check(member); }));
        }
        FinishIfAllHaveAnswered();
      }));
}

// Release 2 does not know this request, and gives the empty answer.
void Publication::AskForEffect(const Contact& member) {
  const NoticeRequest request{.kind = NoticeRequest::Kind::kEffect,
                              .plugin = notice_.gossip->held().plugin(),
                              .id = notice_.id};
  AskAboutNotices(context_.client, member, request,
                  lifetime_.Guard([this, member](Outcome, const std::optional<NoticeReply>& reply) {
                    if (!done_) return;
                    if (reply && reply->size == 0) {
                      return context_.env.scheduler.Post(
                          kBetweenQuestions,
                          lifetime_.Guard([this, member] { AskForEffect(member); }));
                    }
                    --effects_awaited_;
                    if (reply) {
                      evicted_ = evicted_.value_or(0) + reply->size - 1;
                      for (FieldReader names(reply->data); names.ok() && !names.done();) {
                        passing_.emplace(names.Text(1), "at node " + member.ToString());
                      }
                    }
                    FinishIfAllHaveAnswered();
                  }));
}

void Publication::FinishIfAllHaveAnswered() {
  if ((holders_ + unable_ == asked_ && effects_awaited_ == 0) ||
      notice_.gossip->held().Find(notice_.id) == nullptr) {
    deadline_.Start({});
  }
}

void Publication::Finish() {
  const std::set<std::string> named = notice_.gossip->held().NamedIn(notice_.id);
  for (const std::string& principal : notice_.gossip->StillPassing(notice_.id))
    passing_[principal] = "here";
  std::string passing;
  for (const auto& [principal, where] : passing_) {
    if (!named.contains(principal)) continue;
    passing += (passing.empty() ? "" : ", and ") + Printable(principal) + " still passes " + where;
  }
  absl::StatusOr<size_t> result = holders_;
  if (notice_.gossip->held().Find(notice_.id) == nullptr) {
    result = absl::FailedPreconditionError(
        "the network has a newer notice of that issuer, which replaces this one");
  } else if (asked_ == 0) {
    result = absl::UnavailableError("no node answered and was admitted");
  } else if (unable_ == asked_) {
    result = absl::UnavailableError(
        "the members that answered have refused this node, or are of a release that takes no "
        "notices");
  } else if (holders_ == 0) {
    result = absl::UnavailableError(
        "no member took the notice; they may not trust its issuer, have no room, or find it dated "
        "in the future");
  } else if (!passing.empty()) {
    result = absl::FailedPreconditionError(
        "the network has taken the notice, but " + passing +
        ", with a credential that is dated after it; unless it was let in again on purpose, check "
        "the signer's clock and revoke it again");
  } else if (!evicted_) {
    context_.env.Log(LogLevel::kWarning,
                     "none of the members asked could tell whether the notice has evicted anybody");
  } else if (evicted_ == 0) {
    context_.env.Log(LogLevel::kWarning,
                     "the notice has evicted nobody from the tables of the members asked; if a "
                     "revoked member is running, check that the notice names it");
  }
  std::exchange(done_, nullptr)(std::move(result));
}

}  // namespace kadgate::dht
