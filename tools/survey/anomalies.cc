#include "tools/survey/anomalies.h"

#include <cmath>

#include "absl/strings/str_format.h"
#include "base/bytes.h"
#include "wire/scope.h"

namespace kadgate::tools {
namespace {

// A staker may run a handful of clients on one machine, and a few dozen in one rack.
constexpr size_t kManyOnAHost = 10;
constexpr size_t kManyInASubnet = 32;

// The chance that one look at an honest network finds a crowd, or a dead table.
constexpr double kFalseAlarm = 1e-6;

// Nobody can make IDs that share more bits.
constexpr int kDeepestPrefix = 64;

constexpr double kDeadShare = 0.9;
constexpr int kLeastSample = 16;

using NodeSamples = std::span<const NodeSample>;

// Minus the logarithm of Chernoff's bound on the chance of `hits` or more in so many `tries`.
double Surprise(double hits, double tries, double chance) {
  if (hits <= tries * chance) return 0;
  const double rest = tries - hits;
  return hits * std::log(hits / (tries * chance)) +
         (rest > 0 ? rest * std::log(rest / (tries * (1 - chance))) : 0);
}

// Calls `visit` for each run of nodes in one subnet. They are in the order of their addresses.
template <typename Visit>
void ForEachGroup(NodeSamples nodes, Subnet (*group_of)(const IpAddress&), const Visit& visit) {
  while (!nodes.empty()) {
    const Subnet group = group_of(nodes.front().ip);
    const auto end = std::ranges::find_if(
        nodes, [&](const NodeSample& each) { return !group.Contains(each.ip); });
    visit(group, NodeSamples(nodes.begin(), end));
    nodes = NodeSamples(end, nodes.end());
  }
}

void FindPacked(NodeSamples by_address, std::vector<Anomaly>& anomalies) {
  ForEachGroup(by_address, wire::SubnetOf, [&](const Subnet& subnet, NodeSamples in_subnet) {
    size_t hosts = 0;
    ForEachGroup(in_subnet, wire::HostOf, [&](const Subnet& host, NodeSamples on_host) {
      ++hosts;
      if (on_host.size() < kManyOnAHost) return;
      const std::string name = host.base().is_v4() ? host.base().ToString() : host.ToString();
      anomalies.push_back({Anomaly::kHost, name, on_host.size(),
                           absl::StrFormat("%d IDs are on the host %s.", on_host.size(), name)});
    });
    if (hosts == 1 || in_subnet.size() < kManyInASubnet) return;
    anomalies.push_back({Anomaly::kSubnet, subnet.ToString(), in_subnet.size(),
                         absl::StrFormat("%d IDs are on %d hosts in %s.", in_subnet.size(), hosts,
                                         subnet.ToString())});
  });
}

uint64_t HeadOf(const NodeSample& node) { return LoadBigEndian(ByteView(node.id.bytes).first(8)); }

// The IDs within an XOR distance of a point are those with one prefix. Each prefix is weighed
// against chance, allowing for how many prefixes there are.
class CrowdSearch {
 public:
  CrowdSearch(size_t all, std::vector<Anomaly>& anomalies)
      : all_(static_cast<double>(all)), anomalies_(anomalies) {}

  // Reports these nodes as one crowd, or the crowds among them if those are the more surprising.
  // Returns how surprising.
  double Search(NodeSamples nodes, int bits) {  // NOLINT(misc-no-recursion): 64 deep at most.
    if (nodes.size() < 2) return 0;
    const size_t before = anomalies_.size();
    double parts = 0;
    if (bits < kDeepestPrefix) {
      const auto middle = std::ranges::partition_point(
          nodes, [&](const NodeSample& each) { return (HeadOf(each) >> (63 - bits)) % 2 == 0; });
      parts = Search({nodes.begin(), middle}, bits + 1) + Search({middle, nodes.end()}, bits + 1);
    }
    const double chance = std::exp2(-bits);
    const double whole = Surprise(static_cast<double>(nodes.size()), all_, chance) +
                         std::log(kFalseAlarm * chance / kDeepestPrefix);
    if (whole <= parts) return parts;
    anomalies_.resize(before);
    const uint64_t head = HeadOf(nodes.front()) >> (64 - bits) << (64 - bits);
    const std::string prefix =
        absl::StrFormat("%s/%d", absl::StrFormat("%016x", head).substr(0, (bits + 3) / 4), bits);
    anomalies_.push_back(
        {Anomaly::kCrowd, prefix, nodes.size(),
         absl::StrFormat("%d IDs share the prefix %s, where chance would put %.2g.", nodes.size(),
                         prefix, all_ * chance)});
    return whole;
  }

 private:
  const double all_;
  std::vector<Anomaly>& anomalies_;
};

// Most tables have many dead entries, so one stands out only against the rest.
void FindDeadTables(NodeSamples nodes, std::vector<Anomaly>& anomalies) {
  double sampled = 0;
  double silent = 0;
  for (const NodeSample& node : nodes) {
    sampled += node.entries_sampled;
    silent += node.entries_silent;
  }
  const double bar = std::log(static_cast<double>(nodes.size()) / kFalseAlarm);
  for (const NodeSample& node : nodes) {
    const int size = node.entries_sampled;
    const int dead = node.entries_silent;
    if (size < kLeastSample || dead < kDeadShare * size) continue;
    const double usual = (silent - dead + 1) / (sampled - size + 2);
    if (usual < kDeadShare && Surprise(dead, size, usual) < bar) continue;
    anomalies.push_back(
        {Anomaly::kDeadTable, node.id.ToString(), static_cast<size_t>(dead),
         absl::StrFormat("%d of %d entries are dead in the table of %s at %s.", dead, size,
                         node.id.ToString().substr(0, 16), node.ip.ToString())});
  }
}

}  // namespace

std::vector<Anomaly> FindAnomalies(std::vector<NodeSample> nodes) {
  std::vector<Anomaly> anomalies;
  std::ranges::sort(nodes, {}, &NodeSample::ip);
  FindPacked(nodes, anomalies);
  std::ranges::sort(nodes, {}, &NodeSample::id);
  CrowdSearch(nodes.size(), anomalies).Search(nodes, 0);
  FindDeadTables(nodes, anomalies);
  std::ranges::stable_sort(anomalies, {}, [](const Anomaly& anomaly) {
    return std::pair(anomaly.kind, ~anomaly.count);
  });
  return anomalies;
}

}  // namespace kadgate::tools
