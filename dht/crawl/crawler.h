// Reads the whole table of every node that it hears of, and ends when there is none left.

#ifndef KADGATE_DHT_CRAWL_CRAWLER_H_
#define KADGATE_DHT_CRAWL_CRAWLER_H_

#include <queue>

#include "dht/crawl/census.h"
#include "dht/crawl/pacer.h"
#include "dht/engine.h"

namespace kadgate::dht {

struct CrawlOptions {
  // Packets a second. Every node gets at least two, so the default opens at most 250 flows a second
  // in a home router, which forgets an unanswered one after about 30 s.
  int rate = 500;
  int loopback_rate = 20000;  // These pass no router.

  bool keep_neighbours = false;
};

// Paces all that the engine sends while it exists, and gives the engine room for more
// sessions and requests. To be destroyed before the engine.
class Crawler {
 public:
  // `done` is called when no node is left to ask, never from within Add.
  Crawler(Engine& engine, const CrawlOptions& options, std::function<void()> done);
  ~Crawler();

  // A node to start from. They are asked in the order given.
  void Add(const Record& seed);

  // Nodes of an earlier crawl. Peers wrote their records, so the relay rules hold for them.
  void Resume(const std::vector<Record>& records);

  CrawlResult Result() const;

  const Census& census() const { return census_; }
  Time started() const { return started_; }

  // Nodes that are yet to be asked, or asked more.
  size_t unfinished() const { return unfinished_; }
  size_t in_flight() const { return in_flight_; }

 private:
  struct Reading;
  struct Wait {
    bool operator>(const Wait& other) const {
      return std::tie(until, order) > std::tie(other.until, other.order);
    }

    Time until;
    uint64_t order;
    CrawledNode* node;
  };

  void Locate(CrawledNode& node, const std::optional<Endpoint>& endpoint);
  void Queue(CrawledNode& node);
  void QueueAt(CrawledNode& node, Time time);
  void Pump();
  void Visit(CrawledNode& node);
  void Examine(CrawledNode& node, const Contact& contact);
  void Ask(CrawledNode& node, const Contact& contact);
  void OnRecords(Reading& reading, ByteView records);
  void OnEnd(const Reading& reading, Outcome outcome, Duration round_trip);
  bool CompletesBucket(const Reading& reading);
  void OnSilence(CrawledNode& node, const PeerKey& asked);
  bool TryOtherFamily(CrawledNode& node);
  void Finish(CrawledNode& node, NodeState state);

  Engine& engine_;
  const CrawlOptions options_;
  const std::function<void()> done_;
  const Time started_;
  Census census_;
  Pacer pacer_;

  // An unfinished node is in one of these three, or in flight. Those that have not answered go
  // first: the list of live nodes is then whole long before the last bucket has been read.
  std::deque<CrawledNode*> to_greet_;
  std::deque<CrawledNode*> to_read_;
  std::deque<CrawledNode*> to_insist_;
  std::priority_queue<Wait, std::vector<Wait>, std::greater<>> waiting_;

  uint64_t waits_ = 0;
  size_t unfinished_ = 0;
  size_t in_flight_ = 0;
  std::unordered_map<const CrawledNode*, std::vector<const CrawledNode*>> partly_read_;
  Timer pump_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_CRAWL_CRAWLER_H_
