#include "dht/notices/service.h"

namespace kadgate::dht {
namespace {

constexpr size_t kMaxWaitingRequests = 256;

}  // namespace

NoticeService::NoticeService(const NoticeParts& parts,
                             const std::vector<Authenticator*>& authenticators, Membership members)
    : parts_(parts), members_(std::move(members)) {
  for (Authenticator* authenticator : authenticators) {
    if (authenticator->takes_notices()) gossips_.emplace_back(parts_, *authenticator, members_);
  }
  if (gossips_.empty()) return;
  parts_.responder.HandleTalk(std::string(kNoticeProtocol),
                              [this](const Contact& peer, ByteView payload, const ReplyTo& to) {
                                OnRequest(peer, payload, to);
                              });
}

NoticeService::~NoticeService() {
  parts_.responder.HandleTalk(std::string(kNoticeProtocol), nullptr);
}

absl::StatusOr<NoticeService::Posted> NoticeService::Post(ByteView notice) {
  std::string causes;
  for (NoticeGossip& gossip : gossips_) {
    if (gossip.held().NamesUs(notice)) {
      return absl::InvalidArgumentError(
          "it revokes the very credentials that would publish it, so nothing was sent; publish it "
          "with another member's");
    }
    const auto id = gossip.Add(notice);
    if (id.ok()) return Posted{&gossip, *id};
    if (!absl::IsInvalidArgument(id.status())) return id.status();
    causes += (causes.empty() ? "" : "; ") + gossip.held().plugin() + ": " +
              std::string(id.status().message());
  }
  return absl::InvalidArgumentError(causes.empty() ? "the node has no gate that takes notices"
                                                   : causes);
}

void NoticeService::Compare(const Contact& peer) {
  for (NoticeGossip& gossip : gossips_) gossip.Compare(peer);
}

void NoticeService::OnReload() {
  for (NoticeGossip& gossip : gossips_) gossip.OnReload();
}

size_t NoticeService::size() const {
  size_t notices = 0;
  for (const NoticeGossip& gossip : gossips_) notices += gossip.held().size();
  return notices;
}

void NoticeService::OnRequest(const Contact& peer, ByteView payload, const ReplyTo& to) {
  const auto request = NoticeRequest::Decode(payload);
  const auto gossip = std::ranges::find_if(gossips_, [&](const NoticeGossip& each) {
    return request && each.held().plugin() == request->plugin;
  });
  if (gossip == gossips_.end()) return void(parts_.responder.ReplyTalk(to, {}));
  if (waiting_ >= kMaxWaitingRequests && !parts_.gate.Passes(peer)) return;
  ++waiting_;
  parts_.gate.Admit(peer, lifetime_.Guard([this, gossip, peer, request,
                                           to](const std::optional<Admitted>& admitted) {
    --waiting_;
    if (admitted) {
      parts_.responder.ReplyTalk(to, gossip->Answer(peer, *request).Encode());
    } else if (parts_.gate.Refuses(peer)) {
      parts_.responder.ReplyTalk(to, {});
    }
  }));
}

}  // namespace kadgate::dht
