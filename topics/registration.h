// Our ad at one registrar: asks, waits out each ticket, and presents it, until the ad is placed.

#ifndef KADGATE_TOPICS_REGISTRATION_H_
#define KADGATE_TOPICS_REGISTRATION_H_

#include "topics/client.h"

namespace kadgate::topics {

// Starts when made. A node has at most one for each scheme, topic and registrar.
class Registration {
 public:
  enum class State : uint8_t { kAsking, kWaiting, kPlaced, kFailed };

  // None of these may destroy the registration.
  struct Hooks {
    std::function<void(Registration&)> on_change;  // To any state but kAsking.

    // For TopDisc's auxiliary records.
    std::function<wire::DistanceList()> wanted;
    std::function<void(const Candidate&)> on_auxiliary;
  };

  Registration(Client& client, Scheme scheme, const Topic& topic, Contact registrar, Hooks hooks);
  ~Registration();

  // Begins again with no ticket. An ad that is placed stays live meanwhile.
  void Renew();

  // Drops the ticket, and counts as failed. A confirmation that is on its way still counts.
  void Abandon();

  const NodeId& registrar() const { return registrar_.id(); }
  State state() const { return state_; }
  Time changed() const { return changed_; }

  // From the first request to the end of the current ticket's wait, or to the placing.
  Duration waiting_time() const { return waiting_time_; }

  Time expiry() const { return expiry_; }
  bool live() const { return now() < expiry_; }

 private:
  Time now() const { return client_.engine().env().now(); }
  void Ask();
  void OnResponse(const Response& response);
  void OnPlaced(Duration lifetime);
  void Become(State state);

  Client& client_;
  const Scheme scheme_;
  const Topic topic_;
  const Contact registrar_;
  const Hooks hooks_;
  State state_ = State::kAsking;
  Bytes ticket_;
  int requests_ = 0;
  Time began_;
  Time changed_;
  Time expiry_;
  Duration waiting_time_{};
  dht::Timer timer_;
  std::optional<dht::Lifetime> request_;  // Of the one in flight.
};

}  // namespace kadgate::topics

#endif  // KADGATE_TOPICS_REGISTRATION_H_
