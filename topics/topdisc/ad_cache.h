// Who gets an ad under TopDisc: whoever has waited as long as the waiting-time function asks.

#ifndef KADGATE_TOPICS_TOPDISC_AD_CACHE_H_
#define KADGATE_TOPICS_TOPDISC_AD_CACHE_H_

#include "topics/ad_table.h"
#include "topics/ticket_office.h"
#include "topics/topdisc/ip_tree.h"

namespace kadgate::topics::topdisc {

class AdCache {
 public:
  static constexpr size_t kCapacity = 1000;

  // The specification leaves it open; the implementations in the field allow this much.
  static constexpr Duration kWindow = std::chrono::seconds(15);

  // With no ticket, the ad is placed and `wait` is its lifetime.
  struct Answer {
    Bytes ticket;
    std::chrono::milliseconds wait;
  };

  AdCache(const dht::Scheduler& clock, crypto::Random& random)
      : clock_(clock), tickets_(random, kWindow, TicketOffice::Binding::kThisRecord) {}

  // A provider that has an ad already renews it, and waits as if that ad were gone.
  Answer Register(const Application& application);

  // Without those that have expired.
  const AdTable& Ads();

 private:
  // In a double, because near a full cache it is beyond any integer.
  using Seconds = std::chrono::duration<double>;

  Seconds WaitingTime(const Application& application, const Ad* own);
  Seconds Bounded(Seconds wait, Time& bound) const;
  void Remove(const Ad& ad);

  const dht::Scheduler& clock_;
  AdTable ads_;
  TicketOffice tickets_;
  IpTree addresses_;
  std::unordered_map<Topic, Time> topic_bounds_;  // Only for topics that have ads.
};

}  // namespace kadgate::topics::topdisc

#endif  // KADGATE_TOPICS_TOPDISC_AD_CACHE_H_
