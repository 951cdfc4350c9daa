// What a crawl has learned: every node seen, with its own record, or else the newest that was
// relayed.

#ifndef KADGATE_DHT_CRAWL_CRAWLED_NODES_H_
#define KADGATE_DHT_CRAWL_CRAWLED_NODES_H_

#include <deque>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "dht/address_policy.h"
#include "dht/crawl/bucket_walk.h"
#include "dht/crawl/table_sample.h"
#include "dht/scheduler.h"
#include "kadgate/crawl.h"
#include "wire/keyed_hash.h"
#include "wire/record.h"

namespace kadgate::dht {

using NodeState = CrawlState;

struct CrawledNode {
  Record record;
  Endpoint endpoint;  // Where it is asked.
  NodeState state = NodeState::kUndialable;
  bool listed_once = false;
  bool listed_again = false;
  bool complete = false;  // Every reply came whole, up to its last bucket.

  // The crawler's notes.
  bool record_is_own = false;  // The node has given it, so no relayed one replaces it.
  bool skipped = false;
  FamilyFallback fallback;
  uint8_t failures = 0;
  BucketWalk walk;

  Time found;
  Time settled;                                // When it left kPending.
  Duration round_trip{};                       // The shortest.
  std::vector<const CrawledNode*> neighbours;  // In no order, and perhaps with repeats.
  TableSample sample;
};

class CrawledNodes {
 public:
  // A network of forged nodes could go on for ever. This many take about 1.5 GB.
  static constexpr size_t kMaxRecords = 2'000'000;

  struct Sighting {
    CrawledNode* node = nullptr;  // Null if the record is invalid, or there is no more room.
    bool is_news = false;         // The node is new, or this record is its newest.
    bool is_outranked = false;    // This record is new to the crawl, and not the node's newest.
    bool is_routine = false;      // It has been listed twice and dialled, so this changes nothing.
    uint32_t head = 0;            // HeadOf its ID.
  };

  // Verifies a record that is new to this crawl. It may know the answer from an earlier one.
  std::function<std::optional<Record>(const wire::UnverifiedRecord&)> verify =
      &wire::UnverifiedRecord::Verify;

  // A record in a reply.
  struct Listing {
    ByteView encoded;
    size_t hash;
  };

  // Starts to fetch what See will read, so that the records of a message wait for memory together.
  Listing Expect(ByteView encoded) const;

  // Verifies the record unless these very bytes have been seen.
  Sighting See(const Listing& listing, Time now);
  Sighting See(const Record& record, Time now);

  // The node has listed itself with these bytes, which See has found valid.
  void SetOwnRecord(CrawledNode& node, ByteView encoded);

  // The leading bits of an ID, which is all that a BucketWalk needs.
  static uint32_t HeadOf(const NodeId& id) { return LoadBigEndian(ByteView(id.bytes).first(4)); }

  void Set(CrawledNode& node, NodeState state, Time now);
  void NoteTableRead(CrawledNode& node);

  // A node's 15th nearest neighbour is at `distance`.
  void NoteNeighbourhood(int distance);

  // An estimate, from 0 to 1, of the share of the network's dialable nodes that have been checked.
  double Coverage() const;

  // In the order of their finding. They never move.
  const std::deque<CrawledNode>& nodes() const { return nodes_; }
  const CrawledNode* Find(const NodeId& id) const;

  size_t count(NodeState state) const { return counts_[static_cast<size_t>(state)]; }
  size_t tables_read() const { return tables_read_; }
  size_t records() const {
    return by_hash_.size() + invalid_.size();
  }  // Each has been verified once.
  size_t invalid_records() const { return invalid_.size(); }
  bool full() const { return records() >= kMaxRecords; }

 private:
  std::deque<CrawledNode> nodes_;
  absl::flat_hash_map<NodeId, CrawledNode*, wire::KeyedHash> by_id_;

  // A crawl is sent each record a hundred times, and waiting for memory would be most of its work.
  // So a valid record is known again by its keyed hash alone. A chance match in a million records
  // comes once in 30 million crawls.
  absl::flat_hash_map<size_t, Sighting> by_hash_;
  absl::flat_hash_set<std::string> invalid_;

  std::array<size_t, static_cast<size_t>(NodeState::kUndialable) + 1> counts_{};
  size_t tables_read_ = 0;
  size_t neighbourhoods_ = 0;
  double neighbourhood_bits_ = 0;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_CRAWL_CRAWLED_NODES_H_
