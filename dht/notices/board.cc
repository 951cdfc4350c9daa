#include "dht/notices/board.h"

#include "dht/engine.h"

namespace kadgate::dht {
namespace {

constexpr size_t kMaxWaitingRequests = 256;

}  // namespace

NoticeBoard::NoticeBoard(Engine& engine, const std::vector<Authenticator*>& authenticators,
                         Membership members)
    : engine_(engine), members_(std::move(members)) {
  for (Authenticator* authenticator : authenticators) {
    if (authenticator->takes_notices()) spreaders_.emplace_back(engine, *authenticator, members_);
  }
  if (spreaders_.empty()) return;
  engine_.responder().HandleTalk(std::string(kNoticeProtocol),
                                 [this](const Contact& peer, ByteView payload, const ReplyTo& to) {
                                   OnRequest(peer, payload, to);
                                 });
}

NoticeBoard::~NoticeBoard() {
  engine_.responder().HandleTalk(std::string(kNoticeProtocol), nullptr);
}

absl::StatusOr<NoticeBoard::Posted> NoticeBoard::Post(ByteView notice) {
  std::string causes;
  for (NoticeSpreader& spreader : spreaders_) {
    const auto id = spreader.Add(notice);
    if (id.ok()) return Posted{&spreader, *id};
    if (!absl::IsInvalidArgument(id.status())) return id.status();
    causes += (causes.empty() ? "" : "; ") + spreader.book().plugin() + ": " +
              std::string(id.status().message());
  }
  return absl::InvalidArgumentError(causes.empty() ? "the node has no gate that takes notices"
                                                   : causes);
}

void NoticeBoard::Compare(const Contact& peer) {
  for (NoticeSpreader& spreader : spreaders_) spreader.Compare(peer);
}

void NoticeBoard::OnReload() {
  for (NoticeSpreader& spreader : spreaders_) spreader.OnReload();
}

size_t NoticeBoard::size() const {
  size_t notices = 0;
  for (const NoticeSpreader& spreader : spreaders_) notices += spreader.book().size();
  return notices;
}

void NoticeBoard::OnRequest(const Contact& peer, ByteView payload, const ReplyTo& to) {
  const auto request = NoticeRequest::Decode(payload);
  const auto spreader = std::ranges::find_if(spreaders_, [&](const NoticeSpreader& each) {
    return request && each.book().plugin() == request->plugin;
  });
  if (spreader == spreaders_.end()) return void(engine_.responder().ReplyTalk(to, {}));
  if (waiting_ >= kMaxWaitingRequests && !engine_.gate().Passes(peer)) return;
  ++waiting_;
  engine_.gate().Admit(peer, lifetime_.Guard([this, spreader, peer, request,
                                              to](const std::optional<Admitted>& admitted) {
    --waiting_;
    if (admitted) {
      engine_.responder().ReplyTalk(to, spreader->Answer(peer, *request).Encode());
    } else if (engine_.gate().Refuses(peer)) {
      engine_.responder().ReplyTalk(to, {});
    }
  }));
}

}  // namespace kadgate::dht
