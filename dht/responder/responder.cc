#include "dht/responder/responder.h"

namespace kadgate::dht {

using wire::MessageType;

namespace {

ReplyTo SenderOf(const Inbound& inbound) { return {inbound.peer.key(), inbound.message.id}; }

}  // namespace

Drop Responder::OnRequest(const Inbound& inbound) {
  // Everyone gets a PONG, so a PING need not cost a look at the verdicts.
  const bool outsider = inbound.message.type != MessageType::kPing && IsOutsider(inbound.peer);
  if (!outsider || !IsForMembers(inbound.message) || gate_.Refuses(inbound.peer)) {
    return Dispatch(inbound, outsider);
  }
  HoldForVerdict(inbound);
  return Drop::kNone;
}

bool Responder::IsForMembers(const wire::Message& message) const {
  if (message.type == MessageType::kTalkRequest) {
    const auto request = wire::TalkRequest::Decode(message.fields);
    const auto found = request ? talk_.find(AsText(request->protocol)) : talk_.end();
    return found != talk_.end() && found->second->audience == Audience::kAdmitted;
  }
  if (message.type == MessageType::kFindNode) {
    const auto request = wire::FindNode::Decode(message.fields);
    return request && std::ranges::any_of(request->distances, [](int d) { return d != 0; });
  }
  return handlers_.contains(message.type);
}

// A member that has admitted us asks at once, perhaps before we have admitted it, and would take an
// empty answer for the truth. So the answer waits for the verdict, and without one there is none.
void Responder::HoldForVerdict(const Inbound& inbound) {
  if (!held_.Add(inbound.peer.key(), inbound.message)) return;
  gate_.Admit(inbound.peer, [this, peer = inbound.peer](const std::optional<Admitted>& admitted) {
    const bool judged = admitted || gate_.Refuses(peer);
    for (const HeldRequests::Request& request : held_.Take(peer.key())) {
      if (judged) Dispatch({peer, {request.type, request.id, request.fields}}, IsOutsider(peer));
    }
  });
}

Drop Responder::Dispatch(const Inbound& inbound, bool outsider) {
  if (const auto found = handlers_.find(inbound.message.type); found != handlers_.end()) {
    if (outsider) return Drop::kNotAdmitted;
    const auto handler = found->second;
    return (*handler)(inbound);
  }
  switch (inbound.message.type) {
    case MessageType::kPing:
      return OnPing(inbound);
    case MessageType::kFindNode:
      return OnFindNode(inbound, outsider);
    case MessageType::kTalkRequest:
      return OnTalk(inbound, outsider);
    default:
      return Drop::kUnexpectedMessage;
  }
}

bool Responder::IsOutsider(const Contact& peer) const {
  return config_.is_private && !gate_.Passes(peer);
}

Drop Responder::OnPing(const Inbound& inbound) {
  const auto ping = wire::Ping::Decode(inbound.message.fields);
  if (!ping) return Drop::kMalformedMessage;
  Reply(SenderOf(inbound), MessageType::kPong,
        wire::Pong{local_.seq(), inbound.peer.endpoint}.Encode());
  if (on_ping) on_ping(inbound.peer, ping->record_seq);
  return Drop::kNone;
}

Drop Responder::OnFindNode(const Inbound& inbound, bool outsider) {
  const auto request = wire::FindNode::Decode(inbound.message.fields);
  if (!request) return Drop::kMalformedMessage;
  ServeNodes(inbound, request->distances, outsider);
  return Drop::kNone;
}

void Responder::ServeNodes(const Inbound& inbound, const wire::DistanceList& distances,
                           bool outsider) {
  const Scope asker = addresses_.ScopeOfPeer(inbound.peer.endpoint.ip);
  wire::NodesPacker packer;
  size_t count = 0;
  if (pool_.active() && !outsider) {
    if (distances.Contains(0)) count += packer.Add(local_.encoded());
    pool_.Draw(inbound.peer, asker, distances, kBucketSize - count).AddTo(packer, distances);
    return ReplyNodes(SenderOf(inbound), packer);
  }
  for (const wire::Distance distance : distances) {
    if (distance == 0 && count < kBucketSize) count += packer.Add(local_.encoded());
    if (outsider) continue;
    std::array<ByteView, kBucketSize> records;
    size_t size = 0;
    for (const Table::Entry& entry : table_.bucket(distance)) {
      if (count + size < kBucketSize && entry.MayRelayTo(asker)) {
        records[size++] = entry.contact.record.encoded();
      }
    }
    count += packer.AddInAnyOrder(std::span(records).first(size));
    if (count == kBucketSize) break;
  }
  ReplyNodes(SenderOf(inbound), packer);
}

Drop Responder::OnTalk(const Inbound& inbound, bool outsider) {
  const auto request = wire::TalkRequest::Decode(inbound.message.fields);
  if (!request) return Drop::kMalformedMessage;
  const auto found = talk_.find(AsText(request->protocol));
  const auto service = found == talk_.end() ? nullptr : found->second;
  if (service && (service->audience == Audience::kEveryone || !outsider)) {
    service->handler(inbound.peer, request->payload, SenderOf(inbound));
  } else {
    ReplyTalk(SenderOf(inbound), {});
  }
  return Drop::kNone;
}

void Responder::Handle(MessageType type, Handler handler) {
  handlers_.erase(type);
  if (handler) handlers_[type] = std::make_shared<Handler>(std::move(handler));
}

void Responder::HandleTalk(const std::string& protocol, TalkHandler handler, Audience audience) {
  talk_.erase(protocol);
  if (handler) {
    talk_[protocol] = std::make_shared<TalkService>(TalkService{std::move(handler), audience});
  }
}

bool Responder::Reply(const ReplyTo& to, MessageType type, const wire::RlpWriter& fields) {
  if (!wire::Fits(fields)) return false;
  sessions_.SendReply(to.peer, wire::Message{type, to.id, fields.bytes()}.Encode().bytes());
  return true;
}

bool Responder::ReplyTalk(const ReplyTo& to, ByteView payload) {
  return Reply(to, MessageType::kTalkResponse, wire::TalkResponse{payload}.Encode());
}

void Responder::ReplyNodes(const ReplyTo& to, const wire::NodesPacker& records) {
  for (size_t i = 0; i < records.messages(); ++i) {
    Reply(to, MessageType::kNodes, records.message(i).Encode());
  }
}

}  // namespace kadgate::dht
