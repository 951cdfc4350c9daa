// Answers PING, FINDNODE and TALKREQ, and hands other requests to whoever asked for them.

#ifndef KADGATE_DHT_RESPONDER_RESPONDER_H_
#define KADGATE_DHT_RESPONDER_RESPONDER_H_

#include "dht/pool/pool.h"
#include "dht/responder/held_requests.h"
#include "dht/session/sessions.h"

namespace kadgate::dht {

// Where an answer goes. It can be kept, and used after the handler has returned.
struct ReplyTo {
  PeerKey peer;
  wire::RequestId id;
};

class Responder {
 public:
  using Handler = std::function<Drop(const Inbound&)>;
  using TalkHandler = std::function<void(const Contact&, ByteView payload, const ReplyTo&)>;

  // Whom a private node serves on a TALK protocol. Others get an empty answer.
  enum class Audience : uint8_t { kAdmitted, kEveryone };

  // `local` is our record, and follows its changes.
  Responder(const Config& config, const AddressPolicy& addresses, const Record& local,
            Sessions& sessions, Gate& gate, const Table& table, Pool& pool)
      : config_(config),
        addresses_(addresses),
        local_(local),
        sessions_(sessions),
        gate_(gate),
        table_(table),
        pool_(pool) {}

  Drop OnRequest(const Inbound& inbound);

  // Takes over a message type. An empty handler gives it up.
  void Handle(wire::MessageType type, Handler handler);
  void HandleTalk(const std::string& protocol, TalkHandler handler,
                  Audience audience = Audience::kAdmitted);

  // Return false if the answer does not fit in a packet.
  bool Reply(const ReplyTo& to, wire::MessageType type, const wire::RlpWriter& fields);
  bool ReplyTalk(const ReplyTo& to, ByteView payload);

  void ReplyNodes(const ReplyTo& to, const wire::NodesPacker& records);

  // Answers from the pool if there is one, and else from the table, in the order of `distances`.
  // An outsider gets only our own record.
  void ServeNodes(const Inbound& inbound, const wire::DistanceList& distances, bool outsider);

  // Told of each PING, with the sequence number of its sender's record.
  std::function<void(const Contact&, uint64_t seq)> on_ping;

 private:
  struct TalkService {
    TalkHandler handler;
    Audience audience;
  };

  Drop Dispatch(const Inbound& inbound, bool outsider);
  bool IsForMembers(const wire::Message& message) const;
  void HoldForVerdict(const Inbound& inbound);
  Drop OnPing(const Inbound& inbound);
  Drop OnFindNode(const Inbound& inbound, bool outsider);
  Drop OnTalk(const Inbound& inbound, bool outsider);
  bool IsOutsider(const Contact& peer) const;

  const Config& config_;
  const AddressPolicy& addresses_;
  const Record& local_;
  Sessions& sessions_;
  Gate& gate_;
  const Table& table_;
  Pool& pool_;
  // Shared, so that a handler can replace itself.
  std::map<wire::MessageType, std::shared_ptr<const Handler>> handlers_;
  std::map<std::string, std::shared_ptr<const TalkService>, std::less<>> talk_;
  HeldRequests held_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_RESPONDER_RESPONDER_H_
