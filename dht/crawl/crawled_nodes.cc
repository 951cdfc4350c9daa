#include "dht/crawl/crawled_nodes.h"

#include <cmath>

namespace kadgate::dht {
namespace {

// The 15th of N random IDs lies 14.5 / N of the space away, and its bucket ends half a bit further.
constexpr double kNodesInNeighbourhood = 14.5 * 1.414;

}  // namespace

CrawledNodes::Listing CrawledNodes::Expect(ByteView encoded) const {
  const size_t hash = wire::HashBytes(encoded);
  by_hash_.prefetch(hash);
  return {encoded, hash};
}

CrawledNodes::Sighting CrawledNodes::See(const Listing& listing, Time now) {
  const auto [encoded, hash] = listing;
  if (const auto known = by_hash_.find(hash); known != by_hash_.end()) {
    Sighting& sighting = known->second;
    if (!sighting.is_routine) {
      sighting.is_routine =
          sighting.node->listed_again && sighting.node->state != NodeState::kUndialable;
    }
    return sighting;
  }
  if (full() || encoded.size() > wire::kMaxRecordSize) return {};
  std::string bytes(AsText(encoded));
  if (invalid_.contains(bytes)) return {};
  const auto parsed = wire::UnverifiedRecord::Parse(encoded);
  if (const auto record = parsed ? verify(*parsed) : std::nullopt) return See(*record, now);
  invalid_.insert(std::move(bytes));
  return {};
}

CrawledNodes::Sighting CrawledNodes::See(const Record& record, Time now) {
  CrawledNode*& node = by_id_[record.id()];
  const bool is_news =
      node == nullptr || (!node->record_is_own && record.seq() > node->record.seq());
  if (node == nullptr) {
    node = &nodes_.emplace_back(CrawledNode{.record = record, .found = now, .settled = now});
    ++counts_[static_cast<size_t>(node->state)];
  }
  if (is_news) node->record = record;
  const uint32_t head = HeadOf(record.id());
  const bool is_unseen =
      by_hash_.try_emplace(wire::HashBytes(record.encoded()), Sighting{.node = node, .head = head})
          .second;
  return {.node = node, .is_news = is_news, .is_outranked = is_unseen && !is_news, .head = head};
}

void CrawledNodes::SetOwnRecord(CrawledNode& node, ByteView encoded) {
  // Only once, since each other record would cost a second verification.
  if (std::exchange(node.record_is_own, true) || Equal(node.record.encoded(), encoded)) return;
  const auto parsed = wire::UnverifiedRecord::Parse(encoded);
  if (const auto record = parsed ? verify(*parsed) : std::nullopt) node.record = *record;
}

const CrawledNode* CrawledNodes::Find(const NodeId& id) const {
  const auto found = by_id_.find(id);
  return found == by_id_.end() ? nullptr : found->second;
}

void CrawledNodes::Set(CrawledNode& node, NodeState state, Time now) {
  --counts_[static_cast<size_t>(node.state)];
  ++counts_[static_cast<size_t>(state)];
  node.state = state;
  node.settled = now;
}

void CrawledNodes::NoteTableRead(CrawledNode& node) {
  node.complete = true;
  ++tables_read_;
}

void CrawledNodes::NoteNeighbourhood(int distance) {
  ++neighbourhoods_;
  neighbourhood_bits_ += wire::kMaxDistance - distance;
}

double CrawledNodes::Coverage() const {
  const auto answered = static_cast<double>(count(NodeState::kAnswered));
  const auto pending = static_cast<double>(count(NodeState::kPending));
  const auto dialable = static_cast<double>(nodes_.size() - count(NodeState::kUndialable));
  if (answered == 0) return 0;

  // Good and Turing: another table brings about as many new nodes as each so far has alone.
  const auto singles = static_cast<double>(std::ranges::count_if(nodes_, [](const auto& node) {
    return node.listed_once && !node.listed_again && node.state != NodeState::kUndialable;
  }));
  const double unread =
      answered - static_cast<double>(tables_read_) + pending * answered / (dialable - pending);
  double size = dialable + singles * unread / answered;

  // Early on, the tables read all overlap, and how near their nodes lie is the better guide.
  if (pending > 0 && neighbourhoods_ > 0) {
    const double records = kNodesInNeighbourhood *
                           std::exp2(neighbourhood_bits_ / static_cast<double>(neighbourhoods_));
    size = std::max(size, records * dialable / static_cast<double>(nodes_.size()));
  }
  return (dialable - pending) / size;
}

}  // namespace kadgate::dht
