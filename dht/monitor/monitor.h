// Crawls again and again, and tracks the uptime of those who answer.

#ifndef KADGATE_DHT_MONITOR_MONITOR_H_
#define KADGATE_DHT_MONITOR_MONITOR_H_

#include "dht/crawl/crawler.h"
#include "dht/monitor/uptime_tracker.h"

namespace kadgate::dht {

// Crawls and pauses take turns, on one timer. A crawl is reviewed each minute, and is ended if it
// only waits for a few crowded hosts. The uptime checks go on throughout, in the same pace. Between
// crawls it remembers the records that never answered, so that they are dialled ever less often.
//
// To be destroyed before the engine, and not from within an event.
class Monitor final : private Crawler::Delegate {
 public:
  // Each crawl starts from `bootnodes`, the engine's seeds and the live nodes. The first begins at
  // once.
  Monitor(Engine& engine, std::vector<Record> bootnodes, const CrawlOptions& pace,
          Duration interval, MonitorEvents events);

  UptimeTracker& uptime() { return uptime_; }
  const Crawler* crawler() const { return crawler_.get(); }  // Null between crawls.

 private:
  // A record that has been dialled in vain. Most of a public network's are.
  struct Unanswered {
    Record record;
    uint8_t silences = 0;
    uint8_t crawls_to_skip = 0;
  };

  Pacing& pacing() override { return pacing_; }
  std::optional<Record> Verify(const wire::UnverifiedRecord& record) override;
  bool ShouldSkip(const Record& record) override;
  void OnAnswer(const Contact& peer) override { uptime_.NoteAnswer(peer); }

  void BeginCrawl();
  void ReviewCrawl();
  void EndCrawl();
  void RememberUnanswered(const CrawledNodes& crawled);

  Engine& engine_;
  const std::vector<Record> bootnodes_;
  const Duration interval_;
  const MonitorEvents events_;
  Pacing pacing_;
  UptimeTracker uptime_;
  absl::flat_hash_map<NodeId, Unanswered, wire::KeyedHash> unanswered_;
  std::unique_ptr<Crawler> crawler_;
  int idle_reviews_ = 0;
  Timer next_step_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_MONITOR_MONITOR_H_
