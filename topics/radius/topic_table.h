// Who gets an ad under ticket and radius: anyone while there is room, and then the longest waiter.

#ifndef KADGATE_TOPICS_RADIUS_TOPIC_TABLE_H_
#define KADGATE_TOPICS_RADIUS_TOPIC_TABLE_H_

#include "absl/container/flat_hash_map.h"
#include "dht/responder/responder.h"
#include "topics/ad_table.h"
#include "topics/ticket_office.h"

namespace kadgate::topics::radius {

class TopicTable {
 public:
  static constexpr size_t kQueueLimit = 100;
  static constexpr size_t kTableLimit = 50000;
  static constexpr Duration kWindow = std::chrono::seconds(10);

  // Topics are free to invent, so without this one host could fill the table. Public addresses
  // only.
  static constexpr size_t kSubnetLimit = kTableLimit / 100;

  struct Answer {
    Bytes ticket;
    std::chrono::seconds wait;
    bool placed;
  };

  // `on_winner` is told of each ad that is placed when a registration window ends.
  TopicTable(dht::Scheduler& scheduler, crypto::Random& random,
             std::function<void(const dht::ReplyTo&, const Topic&)> on_winner);

  Answer Register(const Application& application, const dht::ReplyTo& reply_to);

  // Without those that have expired.
  const AdTable& Ads();

 private:
  struct Entrant {
    Time since;
    Topic topic;
    Contact provider;
    dht::ReplyTo reply_to;
  };

  // A full queue, or with no topic the full table.
  using Place = std::optional<Topic>;

  // Keeps the slots that come free in one window for those who have waited for them.
  struct Contest {
    Time opens;
    Time next_opens;
    size_t slots = 0;
    std::vector<Entrant> leaders;  // One for each slot, the longest wait first.
    std::unique_ptr<dht::Timer> end;
  };

  const Ad* FindCrowded(const Topic& topic, const IpAddress& newcomer) const;
  Contest* ContestFor(const Topic& topic);
  Contest& OpenContest(const Place& place);
  static void Enter(Contest& contest, Entrant entrant);
  void Decide(Place place);
  bool HasRoom(const Topic& topic, const IpAddress& ip) const;
  bool OverSubnetLimit(const IpAddress& ip) const;
  void CountSubnet(const IpAddress& ip, int change);
  void Add(const Topic& topic, const Contact& provider);
  void Remove(const Ad& ad);
  Answer Reply(const Application& application, Time since, Time opens, bool placed = false);

  dht::Scheduler& scheduler_;
  const std::function<void(const dht::ReplyTo&, const Topic&)> on_winner_;
  AdTable ads_;
  TicketOffice tickets_;
  std::map<Place, Contest> contests_;
  absl::flat_hash_map<uint16_t, uint16_t> subnet_ads_;  // By a short hash, which bounds its size.
};

}  // namespace kadgate::topics::radius

#endif  // KADGATE_TOPICS_RADIUS_TOPIC_TABLE_H_
