// REGTOPIC and TOPICQUERY as typed calls, the same under both schemes.

#ifndef KADGATE_TOPICS_CLIENT_H_
#define KADGATE_TOPICS_CLIENT_H_

#include "dht/engine.h"
#include "topics/topic.h"

namespace kadgate::topics {

struct Request {
  Scheme scheme;
  Topic topic;
  Contact registrar;
  wire::DistanceList wanted;  // TopDisc: the distances from the topic at which we lack registrars.
};

struct Response {
  // False after silence, a refusal, or if the registrar is banned or the gate does not admit it.
  bool ok = false;

  // For REGTOPIC. With no ticket the ad is placed, and `wait` is its lifetime.
  Bytes ticket;
  Duration wait{};

  // Only those that we may dial.
  std::vector<Candidate> providers;
  std::vector<Candidate> auxiliary;
};

class Client {
 public:
  // Runs once, and never from within the call.
  using Callback = std::function<void(const Response&)>;

  explicit Client(dht::Engine& engine) : engine_(engine) {}

  void Register(const Request& request, ByteView ticket, Callback done);
  void Query(const Request& request, Callback done);

  // Under ticket and radius, REGCONFIRMATION comes after its request has ended. An empty callback
  // ends the wait. OnConfirmation returns whether anyone waited.
  void AwaitConfirmation(const Topic& topic, const NodeId& registrar,
                         std::function<void()> callback);
  bool OnConfirmation(const Topic& topic, const NodeId& registrar);

  dht::Engine& engine() { return engine_; }

 private:
  void Send(const Request& request, wire::MessageType type, const wire::RlpWriter& fields,
            Callback done);

  dht::Engine& engine_;
  std::map<std::pair<Topic, NodeId>, std::function<void()>> awaited_;
  dht::Lifetime lifetime_;
};

}  // namespace kadgate::topics

#endif  // KADGATE_TOPICS_CLIENT_H_
