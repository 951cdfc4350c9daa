#include "topics/client.h"

#include "topics/messages.h"

namespace kadgate::topics {
namespace {

using Progress = dht::ReplyHandler::Progress;

// The most that an answer may have of each kind, twice over for a resend.
constexpr size_t kMaxRecordsRead = 4 * dht::kBucketSize;

// Leaves room for our record beside it. Ours have 40 bytes.
constexpr size_t kMaxTicketSize = 512;

// The longest wait that any implementation names.
constexpr Duration kLongestWait = std::chrono::hours(24);

template <typename Unit>
Duration WaitOf(uint64_t count) {
  return Unit(std::min<uint64_t>(count, std::chrono::duration_cast<Unit>(kLongestWait).count()));
}

// Puts the messages of one answer together.
class Collector {
 public:
  Collector(dht::Engine& engine, const Request& request, bool registering)
      : engine_(engine), topdisc_(request.scheme == Scheme::kTopDisc), registering_(registering) {}

  Progress Add(const dht::Inbound& inbound) {
    const wire::Message& message = inbound.message;
    source_ = inbound.peer.endpoint.ip;
    if (topdisc_ && message.type == wire::MessageType::kNodes) {
      return AddRecords(message, response_.auxiliary);
    }
    if (registering_) return topdisc_ ? AddConfirmation(message) : AddTicket(message);
    if (message.type != (topdisc_ ? topdisc::kTopicNodes : wire::MessageType::kNodes)) {
      return Progress::kIgnored;
    }
    const Progress progress = AddRecords(message, response_.providers);
    response_.ok |= progress != Progress::kIgnored;
    return progress;
  }

  // A query may be answered by auxiliary records alone.
  const Response& Finish(dht::Outcome outcome) {
    response_.ok |= !registering_ && outcome == dht::Outcome::kAnswered;
    return response_;
  }

 private:
  Progress AddTicket(const wire::Message& message) {
    const auto reply = radius::Ticket::Decode(message.fields);
    if (message.type != radius::Ticket::kType || !reply) return Progress::kIgnored;
    Keep(reply->ticket, WaitOf<std::chrono::seconds>(reply->wait_seconds), !reply->ticket.empty());
    return Progress::kComplete;
  }

  Progress AddConfirmation(const wire::Message& message) {
    const auto reply = topdisc::RegConfirmation::Decode(message.fields);
    if (message.type != topdisc::RegConfirmation::kType || !reply) return Progress::kIgnored;
    // The first counts: the answer to a resend is one to a spent ticket.
    if (parts_.Add(message, reply->total) && !response_.ok) {
      Keep(reply->ticket, WaitOf<std::chrono::milliseconds>(reply->wait_ms),
           !reply->ticket.empty() || reply->wait_ms > 0);
    }
    confirmed_ = true;
    return parts_.progress();
  }

  void Keep(ByteView ticket, Duration wait, bool accepted) {
    response_.ok = accepted && ticket.size() <= kMaxTicketSize;
    response_.ticket = ToBytes(ticket);
    response_.wait = wait;
  }

  Progress AddRecords(const wire::Message& message, std::vector<Candidate>& out) {
    const auto nodes = wire::Nodes::Decode(message.fields);
    if (!nodes) return Progress::kIgnored;
    wire::RlpReader items(parts_.Add(message, nodes->total) ? nodes->records : ByteView());
    for (; items.more() && read_ < kMaxRecordsRead; ++read_) {
      const auto record = engine_.env().records.Parse(items.Item());
      const auto endpoint =
          record ? engine_.addresses().ChooseRelayed(*record, source_) : std::nullopt;
      if (record && endpoint) out.push_back({*record, *endpoint});
    }
    return registering_ && !confirmed_ ? Progress::kMore : parts_.progress();
  }

  dht::Engine& engine_;
  IpAddress source_;
  const bool topdisc_;
  const bool registering_;
  bool confirmed_ = false;
  dht::ReplyParts parts_;
  size_t read_ = 0;
  Response response_;
};

}  // namespace

void Client::Register(const Request& request, ByteView ticket, Callback done) {
  RegTopic message{request.topic, engine_.record().encoded(), ticket};
  if (request.scheme == Scheme::kTopDisc) {
    message.distances = request.wanted;
    message.ticket_first = WantsTicketFirst(request.registrar.record.encoded());
  }
  Send(request, RegTopic::kType, message.Encode(), std::move(done));
}

void Client::Query(const Request& request, Callback done) {
  if (request.scheme == Scheme::kTopDisc) {
    Send(request, topdisc::TopicQuery::kType,
         topdisc::TopicQuery{request.topic, request.wanted}.Encode(), std::move(done));
  } else {
    Send(request, radius::TopicQuery::kType, radius::TopicQuery{request.topic}.Encode(),
         std::move(done));
  }
}

void Client::Send(const Request& request, wire::MessageType type, const wire::RlpWriter& fields,
                  Callback done) {
  const Contact& to = request.registrar;
  const bool registering = type == RegTopic::kType;
  const auto collector = std::make_shared<Collector>(engine_, request, registering);
  const auto send = [=, this, done = std::move(done)](bool welcome) {
    if (!welcome) return engine_.env().scheduler.Post({}, [done] { done({}); });
    // A hasty resend would spend a ticket twice, while a query has others to go on with.
    dht::RequestOptions options{.attempts = 3};
    if (!registering) options = {.resend_after = engine_.requests().round_trips().patience()};
    engine_.requests().Start(
        to, type, fields, options,
        {[collector](const dht::Inbound& inbound) { return collector->Add(inbound); },
         [collector, done](dht::Outcome outcome, Duration) { done(collector->Finish(outcome)); }});
  };
  if (engine_.IsBanned(to.key())) return send(false);
  engine_.gate().Admit(
      to, lifetime_.Guard([send](const auto& admitted) { send(admitted.has_value()); }));
}

void Client::AwaitConfirmation(const Topic& topic, const NodeId& registrar,
                               std::function<void()> callback) {
  awaited_.erase({topic, registrar});
  if (callback) awaited_[{topic, registrar}] = std::move(callback);
}

bool Client::OnConfirmation(const Topic& topic, const NodeId& registrar) {
  const auto awaited = awaited_.extract({topic, registrar});
  if (awaited) awaited.mapped()();
  return !awaited.empty();
}

}  // namespace kadgate::topics
