// PING, FINDNODE and TALKREQ as typed calls. Each callback runs once, and never from within the
// call.

#ifndef KADGATE_DHT_SESSION_CLIENT_H_
#define KADGATE_DHT_SESSION_CLIENT_H_

#include "dht/session/requests.h"

namespace kadgate::dht {

struct PingResult {
  Outcome outcome;
  Duration round_trip;
  wire::Pong pong;
};

struct NodesResult {
  Outcome outcome;
  Duration round_trip;

  // Well formed, at a distance asked for, one for each node, in the order received. When only part
  // of a reply came, the outcome is kTimedOut and this is that part.
  std::vector<wire::UnverifiedRecord> records;

  // Whether the responder may have had more than fits in a reply.
  bool full = false;

  // On whose word the records are dialled. It may be in the other family than the one asked.
  IpAddress source;
};

struct TalkResult {
  Outcome outcome;
  Bytes payload;
};

// Counts the messages of a reply that has several, and recognises repeats.
class ReplyParts {
 public:
  // Teku sends six where others stop at five; nobody needs more than one for each record.
  static constexpr size_t kMaxParts = kBucketSize;

  // Returns false for a message seen before.
  bool Add(const wire::Message& message, uint64_t total);

  ReplyHandler::Progress progress() const {
    return seen_.size() >= total_ ? ReplyHandler::Progress::kComplete
                                  : ReplyHandler::Progress::kMore;
  }

 private:
  std::vector<size_t> seen_;
  size_t total_ = 1;
};

class Client {
 public:
  Client(Requests& requests, RecordCache& cache, const Record& local)
      : requests_(requests), cache_(cache), local_(local) {}

  const LossMeter& loss() const { return requests_.loss(); }
  bool IsOwnRecord(const Contact& peer) { return requests_.sessions().IsOwnRecord(peer); }
  const RoundTrips& round_trips() const { return requests_.round_trips(); }

  void Ping(const Contact& to, RequestOptions options, std::function<void(const PingResult&)> done);
  void FindNode(const Contact& to, const wire::DistanceList& distances, RequestOptions options,
                std::function<void(const NodesResult&)> done);
  void Talk(const Contact& to, ByteView protocol, ByteView payload, RequestOptions options,
            std::function<void(const TalkResult&)> done);

  // The peer's own record, verified, or nothing.
  void FetchRecord(const Contact& to, std::function<void(const std::optional<Record>&)> done);

  // Likewise, from a node of which no record is at hand.
  void FetchRecordByKey(const crypto::PublicKey& key, const Endpoint& at, int attempts,
                        std::function<void(Outcome, const std::optional<Record>&)> done);

  // Told of every PONG, just before the callback of its PING.
  std::function<void(const Contact&, const wire::Pong&)> on_pong;

 private:
  Requests& requests_;
  RecordCache& cache_;
  const Record& local_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_SESSION_CLIENT_H_
