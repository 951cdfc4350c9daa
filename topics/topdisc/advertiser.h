// Keeps our ad on a few registrars in each bucket of the service table, for as long as it exists.

#ifndef KADGATE_TOPICS_TOPDISC_ADVERTISER_H_
#define KADGATE_TOPICS_TOPDISC_ADVERTISER_H_

#include "topics/registration.h"
#include "topics/topdisc/service_table.h"

namespace kadgate::topics::topdisc {

class Advertiser {
 public:
  Advertiser(Client& client, const Topic& topic);

  size_t live_ads() const;

 private:
  void Review();
  void Refresh();
  void Fill();
  void Begin(const Contact& registrar);

  Client& client_;
  dht::Engine& engine_;
  const Topic topic_;
  uint64_t record_seq_;
  ServiceTable table_;
  base::Backoff backoff_;
  Time next_refresh_;
  std::map<NodeId, Registration> registrations_;
  dht::Timer timer_;
};

}  // namespace kadgate::topics::topdisc

#endif  // KADGATE_TOPICS_TOPDISC_ADVERTISER_H_
