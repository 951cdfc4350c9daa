// Reads the whole table of every node that it hears of, and ends when there is none left.

#ifndef KADGATE_DHT_CRAWL_CRAWLER_H_
#define KADGATE_DHT_CRAWL_CRAWLER_H_

#include <queue>

#include "dht/crawl/crawled_nodes.h"
#include "dht/crawl/pacing.h"
#include "dht/engine.h"

namespace kadgate::dht {

inline Pacing::Parts PacingPartsOf(Engine& engine) {
  return {engine.env(), engine.config(), engine.sessions(), engine.requests(), engine.gate()};
}

// A node is pending from when it has an address, until it has been read, is silent or is refused.
// All that time it is in exactly one place: a queue for the total rate, the queue for its own
// host's rate, or in flight. Each turn of Pump moves nodes along as far as the pacer has room, and
// each reply or timeout puts its node back or finishes it.
//
// To be destroyed before the engine.
class Crawler {
 public:
  // One who crawls again and again, and remembers. Sessions with those who answer are kept for it.
  class Delegate {
   public:
    virtual ~Delegate() = default;
    virtual Pacing& pacing() = 0;
    virtual std::optional<Record> Verify(const wire::UnverifiedRecord& record) = 0;

    // Whether the record is to count as silent without being dialled.
    virtual bool ShouldSkip(const Record& record) = 0;

    virtual void OnAnswer(const Contact& peer) = 0;
  };

  // `done` is called when no node is left to ask, never from within Add.
  Crawler(Engine& engine, const CrawlOptions& options, std::function<void()> done,
          Delegate* delegate = nullptr);

  // A node to start from. They are asked in the order given.
  void Add(const Record& seed);
  void Add(const Contact& seed);

  // Those, and the engine's seeds.
  void AddSeeds(const std::vector<Record>& bootnodes);

  // Nodes of an earlier crawl. Peers wrote their records, so the relay rules hold for them.
  void Resume(const std::vector<Record>& records);

  CrawlResult Result() const;
  kadgate::CrawledNode ResultOf(const CrawledNode& node) const;

  const CrawledNodes& crawled() const { return crawled_; }
  Time started() const { return started_; }

  // Nodes that are yet to be asked, or asked more.
  size_t unfinished() const { return unfinished_; }
  size_t in_flight() const { return in_flight_; }

  // Of the unfinished, those that wait for the rate and not for their host.
  size_t backlog() const { return to_greet_.size() + to_read_.size() + to_insist_.size(); }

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
  void AddSpareEndpoint(CrawledNode& node, const std::optional<Endpoint>& endpoint);
  bool TrySpareEndpoint(CrawledNode& node);
  void Queue(CrawledNode& node);
  void QueueAt(CrawledNode& node, Time time);
  void Pump();
  void Visit(CrawledNode& node);
  void SeekVerdict(CrawledNode& node, const Contact& contact);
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
  Delegate* const delegate_;
  std::optional<Pacing> own_pacing_;
  Pacing& pacing_;
  Pacer& pacer_;
  CrawledNodes crawled_;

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

  // Where a pending node's other records say that it is. One that has started again at a low `seq`
  // and at another address is there, while its old record still outranks the new.
  std::unordered_map<const CrawledNode*, std::vector<Endpoint>> spare_endpoints_;

  Timer pump_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_CRAWL_CRAWLER_H_
