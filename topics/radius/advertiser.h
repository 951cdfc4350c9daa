// Keeps our ad on a few registrars within the topic's radius, for as long as it exists.

#ifndef KADGATE_TOPICS_RADIUS_ADVERTISER_H_
#define KADGATE_TOPICS_RADIUS_ADVERTISER_H_

#include "topics/radius/walk.h"
#include "topics/registration.h"

namespace kadgate::topics::radius {

class Advertiser {
 public:
  Advertiser(Client& client, const Topic& topic);

  int radius() const { return walk_.radius(); }
  size_t live_ads() const;

 private:
  void Review();
  size_t Shortfall() const;
  void OnWalked(const std::vector<Candidate>& registrars);
  void OnChange(Registration& registration);

  Client& client_;
  dht::Engine& engine_;
  const Topic topic_;
  const Duration renewal_lead_;
  uint64_t record_seq_;
  Walk walk_;
  base::Backoff backoff_;
  Time next_walk_;
  std::map<NodeId, Registration> registrations_;
  dht::Timer timer_;
};

}  // namespace kadgate::topics::radius

#endif  // KADGATE_TOPICS_RADIUS_ADVERTISER_H_
