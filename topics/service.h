// Topic discovery as one feature: attaches to an engine, and runs whichever schemes are chosen.

#ifndef KADGATE_TOPICS_SERVICE_H_
#define KADGATE_TOPICS_SERVICE_H_

#include "kadgate/node.h"
#include "topics/topic.h"

namespace kadgate::dht {
class Engine;
}  // namespace kadgate::dht

namespace kadgate::topics {

// Advertising or searching, which goes on until this is destroyed. That must come before the
// service is, and not from within its own callback.
class Task {
 public:
  virtual ~Task() = default;

  // The estimate under ticket and radius, as a log distance, if that scheme is in use.
  virtual std::optional<int> radius() const = 0;
};

// Is a registrar too, unless the engine is a client's. Its record should say so: see Announce.
class Service {
 public:
  Service(dht::Engine& engine, TopicScheme choice);
  ~Service();

  // Those who advertise the same topic share one task.
  std::shared_ptr<Task> Advertise(const Topic& topic);

  // `on_provider` is never called from within this call.
  std::shared_ptr<Task> Search(const Topic& topic, std::function<void(const Record&)> on_provider);

  TopicStatus Status();

  // REGTOPIC and TOPICQUERY requests taken so far.
  uint64_t requests_served() const;

  TopicScheme choice() const { return choice_; }

 private:
  struct Parts;
  class Advertising;
  class Searching;

  const TopicScheme choice_;
  const std::unique_ptr<Parts> parts_;
};

}  // namespace kadgate::topics

#endif  // KADGATE_TOPICS_SERVICE_H_
