#include "dht/session/client.h"

namespace kadgate::dht {
namespace {

using wire::Message;
using wire::MessageType;
using Progress = ReplyHandler::Progress;

// Five messages hold no more than this of the largest records.
constexpr size_t kFullReply = kBucketSize - 1;

// Twice what the protocol allows, since a resend may bring a second, different reply. It bounds the
// parsing that one request can cost.
constexpr size_t kMaxRecordsRead = 2 * kBucketSize;

class NodesReply {
 public:
  NodesReply(const NodeId& responder, const wire::DistanceList& asked, RecordCache& cache,
             Sessions& sessions)
      : responder_(responder), asked_(asked), cache_(cache), sessions_(sessions) {
    result_.records.reserve(kBucketSize);
  }

  Progress Add(const Inbound& inbound) {
    const Message& message = inbound.message;
    const auto nodes = wire::Nodes::Decode(message.fields);
    if (message.type != MessageType::kNodes || !nodes) return Progress::kIgnored;
    if (parts_.Add(message, nodes->total)) {
      const IpAddress& ip = inbound.peer.endpoint.ip;
      if (ScopeOf(ip) > ScopeOf(result_.source)) result_.source = ip;
      for (wire::RlpReader items(nodes->records); items.more() && read_ < kMaxRecordsRead;
           ++read_) {
        if (auto record = cache_.Parse(items.Item()))
          Keep(*std::move(record), inbound.peer.endpoint);
      }
    }
    return parts_.progress();
  }

  const NodesResult& Finish(Outcome outcome, Duration round_trip) {
    result_.outcome = outcome;
    result_.round_trip = round_trip;
    result_.full = read_ >= kFullReply;
    return result_;
  }

 private:
  void Keep(wire::UnverifiedRecord record, const Endpoint& from) {
    const NodeId& id = record.id();
    if (asked_.Contains(LogDistance(responder_, id)) &&
        std::ranges::none_of(result_.records, [&](const auto& kept) { return kept.id() == id; })) {
      if (const auto own = id == responder_ ? record.Verify() : std::nullopt) {
        sessions_.NoteOwnRecord({*own, from});
      }
      result_.records.push_back(std::move(record));
    }
  }

  NodeId responder_;
  wire::DistanceList asked_;
  RecordCache& cache_;
  Sessions& sessions_;
  ReplyParts parts_;
  size_t read_ = 0;
  NodesResult result_{};
};

}  // namespace

bool ReplyParts::Add(const Message& message, uint64_t total) {
  const size_t hash = wire::HashBytes(message.fields) + static_cast<size_t>(message.type);
  if (std::ranges::count(seen_, hash) != 0) return false;
  seen_.push_back(hash);
  total_ = std::min<uint64_t>(total, kMaxParts);
  return true;
}

void Client::Ping(const Contact& to, RequestOptions options,
                  std::function<void(const PingResult&)> done) {
  struct Answer {
    Contact from;  // It may be in the other family, and have a newer record.
    wire::Pong pong;
  };
  const auto answer = std::make_shared<Answer>(Answer{to});
  const auto on_message = [answer](const Inbound& inbound) {
    const Message& message = inbound.message;
    const auto decoded = wire::Pong::Decode(message.fields);
    if (message.type != MessageType::kPong || !decoded) return Progress::kIgnored;
    answer->pong = *decoded;
    answer->from.endpoint = inbound.peer.endpoint;
    if (inbound.peer.record.seq() > answer->from.record.seq()) answer->from = inbound.peer;
    return Progress::kComplete;
  };
  auto on_end = [this, answer, done = std::move(done)](Outcome outcome, Duration round_trip) {
    Contact& from = answer->from;
    from.record = requests_.sessions().OwnRecordOf(from.key()).value_or(from.record);
    if (outcome == Outcome::kAnswered && on_pong) on_pong(from, answer->pong);
    done({outcome, round_trip, answer->pong});
  };
  requests_.Start(to, MessageType::kPing, wire::Ping{local_.seq()}.Encode(), std::move(options),
                  {on_message, std::move(on_end)});
}

void Client::FindNode(const Contact& to, const wire::DistanceList& distances,
                      RequestOptions options, std::function<void(const NodesResult&)> done) {
  const auto reply = std::make_shared<NodesReply>(to.id(), distances, cache_, requests_.sessions());
  requests_.Start(to, MessageType::kFindNode, wire::FindNode{distances}.Encode(),
                  std::move(options),
                  {[reply](const Inbound& inbound) { return reply->Add(inbound); },
                   [reply, done = std::move(done)](Outcome outcome, Duration round_trip) {
                     done(reply->Finish(outcome, round_trip));
                   }});
}

void Client::Talk(const Contact& to, ByteView protocol, ByteView payload, RequestOptions options,
                  std::function<void(const TalkResult&)> done) {
  const auto answer = std::make_shared<Bytes>();
  const auto on_message = [answer](const Inbound& inbound) {
    const Message& message = inbound.message;
    const auto decoded = wire::TalkResponse::Decode(message.fields);
    if (message.type != MessageType::kTalkResponse || !decoded) return Progress::kIgnored;
    *answer = ToBytes(decoded->payload);
    return Progress::kComplete;
  };
  requests_.Start(to, MessageType::kTalkRequest, wire::TalkRequest{protocol, payload}.Encode(),
                  std::move(options),
                  {on_message, [answer, done = std::move(done)](Outcome outcome, Duration) {
                     done({outcome, std::move(*answer)});
                   }});
}

void Client::FetchRecord(const Contact& to,
                         std::function<void(const std::optional<Record>&)> done) {
  FindNode(to, {0}, {}, [done = std::move(done)](const NodesResult& result) {
    done(result.records.empty() ? std::nullopt : result.records.front().Verify());
  });
}

void Client::FetchRecordByKey(const crypto::PublicKey& key, const Endpoint& at, int attempts,
                              std::function<void(Outcome, const std::optional<Record>&)> done) {
  const auto newest = std::make_shared<std::optional<Record>>();
  // The session may hold a record from before, or from a node that lists none of its own.
  const auto on_message = [this, newest](const Inbound& inbound) {
    if (inbound.message.type != MessageType::kNodes) return Progress::kIgnored;
    NodesReply reply(inbound.peer.id(), {0}, cache_, requests_.sessions());
    reply.Add(inbound);
    const auto& given = reply.Finish(Outcome::kAnswered, {}).records;
    *newest = (given.empty() ? std::nullopt : given.front().Verify()).value_or(inbound.peer.record);
    return Progress::kComplete;
  };
  requests_.Start({key, at}, MessageType::kFindNode, wire::FindNode{{0}}.Encode(),
                  {.attempts = attempts, .either_family = false},
                  {on_message, [newest, done = std::move(done)](Outcome outcome, Duration) {
                     done(outcome, *newest);
                   }});
}

}  // namespace kadgate::dht
