#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "tools/http/cards.h"

namespace kadgate::tools::http {
namespace {

// The routing tables are small by nature, and are listed whole.
constexpr size_t kMaxPoolListed = 100;

// Peers choose their clients' names and other chains' IDs, so only the commonest get a row.
constexpr size_t kMaxSumsShown = 6;

constexpr size_t kBucketSize = 16;
constexpr size_t kPrefetchAhead = 8;
constexpr size_t kCacheLine = 64;

// "fulu 8c9f62fe", with the network in front if it is not ours.
std::string ForkLabel(const PeerFork& fork, const ForkReader& forks) {
  if (fork.state == ForkState::kNone) return "No fork entry";
  const ForkName name = forks.NameOf(fork);
  if (name.fork.empty()) {
    return (fork.layer == ethereum::kConsensus ? "eth2:" : "eth:") + ToHex(fork.id);
  }
  return absl::StrCat(fork.state < ForkState::kOtherChain ? "" : name.network + " ", name.fork, " ",
                      ToHex(fork.id));
}

Html StateBadge(const PeerFork& fork) {
  if (fork.state >= ForkState::kUnknown) return {};
  const char* tag = fork.state == ForkState::kCurrent     ? "small class=live"
                    : fork.state < ForkState::kOtherChain ? "small class=warn"
                                                          : "small";
  return Html::Element(tag, Html::Text(absl::StrReplaceAll(fork.state_name(), {{"_", " "}})));
}

// How many nodes name each fork and each client.
class PeerSums {
 public:
  explicit PeerSums(const Snapshot& node) : reader_(node.chain, node.unix_ms) {}

  void Add(const Record& record) {
    ++total_;
    ++forks_[reader_.Read(record)];
    if (std::string client = ClientOf(record); !client.empty()) ++clients_[std::move(client)];
  }

  void Add(const std::vector<Peer>& peers) {
    for (const Peer& peer : peers) {
      if (peer.record) {
        Add(*peer.record);
      } else {
        ++total_;
        ++without_record_;
      }
    }
  }

  Html Columns() const { return Figures("Forks", ForkRows()) + Figures("Clients", ClientRows()); }

 private:
  template <typename Key>
  using Sums = std::vector<std::pair<Key, size_t>>;

  // Keeps the largest, in order, and returns the sum of the rest.
  template <typename Key>
  static size_t KeepLargest(Sums<Key>& sums) {
    const auto end = sums.begin() + std::min(sums.size(), kMaxSumsShown);
    std::partial_sort(sums.begin(), end, sums.end(), [](const auto& a, const auto& b) {
      return std::tie(b.second, a.first) < std::tie(a.second, b.first);
    });
    size_t rest = 0;
    for (auto each = end; each != sums.end(); ++each) rest += each->second;
    sums.erase(end, sums.end());
    return rest;
  }

  Html Share(const std::string& name, size_t count, const Html& badge = {}) const {
    if (count == 0) return {};
    return Row(name, badge + Html::Text(Grouped(count)) + Html::Meter(count, total_));
  }

  Html ForkRows() const {
    Html rows;
    const auto add = [&](const PeerFork& fork, size_t count) {
      rows += Share(ForkLabel(fork, reader_), count, StateBadge(fork));
    };
    Sums<PeerFork> foreign;
    size_t without_fork = 0;
    for (const auto& [fork, count] : forks_) {
      if (fork.state < ForkState::kOtherChain) {
        add(fork, count);
      } else if (fork.state == ForkState::kNone) {
        without_fork = count;
      } else {
        foreign.emplace_back(fork, count);
      }
    }
    const size_t rest = KeepLargest(foreign);
    for (const auto& [fork, count] : foreign) add(fork, count);
    if (rows.empty()) return {};
    return rows + Share("Other forks", rest) + Share("No fork entry", without_fork) +
           Share("No ENR", without_record_);
  }

  Html ClientRows() const {
    if (clients_.empty()) return {};
    Sums<std::string> largest(clients_.begin(), clients_.end());
    const size_t rest = KeepLargest(largest);
    size_t named = rest;
    Html rows;
    for (const auto& [client, count] : largest) {
      rows += Share(client, count);
      named += count;
    }
    return rows + Share("Other clients", rest) + Share("Not in the ENR", total_ - named);
  }

  ForkReader reader_;
  std::map<PeerFork, size_t> forks_;
  std::map<std::string, size_t> clients_;
  size_t without_record_ = 0;
  size_t total_ = 0;
};

// Closed until the visitor opens it. `peers` are the first of `total`.
Html PeerList(const Snapshot& node, const std::vector<Peer>& peers, size_t total) {
  if (peers.empty()) return {};
  const ForkReader forks(node.chain, node.unix_ms);
  const auto cell = [](const Html& content) { return Html::Element("span", content); };
  Html items;
  for (const Peer& peer : peers) {
    const PeerFork fork = peer.record ? forks.Read(*peer.record) : PeerFork();
    const Html named = Html::Text(ForkLabel(fork, forks)) + StateBadge(fork);
    items += Html::Element(
        "li", Html::Element("code", Html::Text(peer.id.ToString())) +
                  cell(Html::Text(peer.endpoint.ToString())) +
                  cell(fork.state == ForkState::kNone ? Html() : named) +
                  cell(Html::Text(peer.record ? ClientOf(*peer.record) : "")) +
                  (peer.record ? Copyable(peer.record->ToString()) : cell(Html::Text("No ENR"))));
  }
  const std::string title =
      peers.size() < total
          ? absl::StrCat("List the first ", peers.size(), " of ", Grouped(total), " nodes")
          : absl::StrCat("List ", total, total == 1 ? " node" : " nodes");
  return Html::Element("details", Html::Element("summary", Html::Text(title)) +
                                      Html::Element("ul class=peers", items));
}

Html SilentRow(uint64_t silent) {
  return silent > 0 ? Row("Silent, and not served", silent) : Html();
}

Html TableCard(const char* title, const Snapshot& node, const Html& figures,
               const std::vector<Peer>& peers) {
  PeerSums sums(node);
  sums.Add(peers);
  return WideCard(title, Columns(Figures("Size", figures) + sums.Columns()) +
                             PeerList(node, peers, peers.size()));
}

Html PoolCard(const Snapshot& node) {
  if (!node.has_pool()) return {};
  const uint64_t live = node.Count("pool.served");
  const uint64_t capacity = node.Count("pool.capacity");
  Html figures = Row("Live nodes", Html::Text(Grouped(live) + " of " + Grouped(capacity)) +
                                       Html::Meter(live, capacity));
  figures += SilentRow(node.Count("pool.kept") - live);
  figures += Row("Live for over an hour", node.Count("pool.established"));
  for (const auto& [title, largest] : {std::pair("Largest prefix", node.LargestInPool()),
                                       std::pair("Largest in replies", node.LargestInReplies())}) {
    if (largest.prefix.empty()) continue;
    figures += Row(title, absl::StrFormat("%.1f%%, %s", 100 * largest.share, largest.prefix));
  }
  PeerSums sums(node);
  const std::vector<Record>& pool = node.pool();
  for (size_t i = 0; i < pool.size(); ++i) {
    // The records are all over the heap, and most of the time would go to waiting for them.
    const ByteView later = pool[std::min(i + kPrefetchAhead, pool.size() - 1)].encoded();
    for (size_t at = 0; at < later.size(); at += kCacheLine) __builtin_prefetch(&later[at]);
    sums.Add(pool[i]);
  }
  std::vector<Peer> listed;
  for (const Record& member : FirstById(node.pool(), kMaxPoolListed)) {
    listed.push_back(Peer::Of(*node.source, member));
  }
  return WideCard("Pool", Columns(Figures("Size", figures) + sums.Columns()) +
                              PeerList(node, listed, node.pool().size()));
}

Html Discv5Card(const Snapshot& node) {
  Html figures =
      Row("Peers", node.Count("table_peers")) + SilentRow(node.Count("table_silent_peers"));
  for (const auto& [distance, entries] : node.buckets) {
    figures += Row(absl::StrCat("Distance ", distance),
                   Html::Text(entries.size()) + Html::Meter(entries.size(), kBucketSize));
  }
  std::vector<Peer> peers = node.Discv5Peers();
  std::ranges::sort(peers, {}, &Peer::id);
  return TableCard("discv5 routing table", node, figures, peers);
}

Html Discv4Card(const Snapshot& node) {
  if (!node.has_discv4()) return {};
  Html figures = Row("Peers", node.Count("discv4.table_peers")) +
                 SilentRow(node.Count("discv4.table_silent_peers"));
  if (node.has_pool()) figures += Row("Preferred among them", node.Count("discv4.preferred_peers"));
  return TableCard("discv4 routing table", node, figures, node.discv4_peers);
}

}  // namespace

Html PeerCards(const Snapshot& node) {
  return PoolCard(node) + Discv5Card(node) + Discv4Card(node);
}

}  // namespace kadgate::tools::http
