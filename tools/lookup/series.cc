#include "tools/lookup/series.h"

#include <cmath>

#include "absl/strings/str_format.h"
#include "base/percentile.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

constexpr size_t kClosest = 16;
constexpr size_t kMaxSamples = 1000;

std::vector<NodeId> ClosestOf(std::vector<NodeId> ids, const NodeId& target, const NodeId& asker) {
  std::erase(ids, asker);
  const size_t count = std::min(ids.size(), kClosest);
  std::ranges::partial_sort(ids, ids.begin() + count, [&](const NodeId& a, const NodeId& b) {
    const size_t at = std::ranges::mismatch(a.bytes, b.bytes).in1 - a.bytes.begin();
    return at < a.bytes.size() &&
           (a.bytes[at] ^ target.bytes[at]) < (b.bytes[at] ^ target.bytes[at]);
  });
  ids.resize(count);
  return ids;
}

}  // namespace

void LookupSeries::Add(const NodeId& target, const NodeId& asker, const TracedLookup* lookup,
                       bool paced) {
  ++ended_;
  paced_ += paced ? 1 : 0;
  const std::vector<NodeId> right = ClosestOf(truth_, target, asker);
  sought_ += right.size();
  if (lookup == nullptr) return;
  LookupSample sample{target, Milliseconds(lookup->result.elapsed), {}, lookup->requests};
  for (const Record& record : lookup->result.closest) {
    sample.closest.push_back(record.id());
    found_ += std::ranges::count(right, record.id());
  }
  exact_ += sample.closest == right ? 1 : 0;
  times_.push_back(sample.milliseconds);
  requests_ += lookup->result.requests;
  timeouts_ += lookup->result.timeouts;
  if (samples_.size() < kMaxSamples) samples_.push_back(std::move(sample));
}

const LookupSample& LookupSeries::Typical() const {
  const double median = base::Percentile(times_, 0.5);
  return *std::ranges::min_element(
      samples_, {}, [&](const LookupSample& each) { return std::abs(each.milliseconds - median); });
}

std::string LookupSeries::ToJson() const {
  const auto count = static_cast<double>(times_.size());
  JsonObject summary;
  summary.Add("lookups", ended_)
      .Add("failed", ended_ - times_.size())
      .Add("first_ms", times_.front());
  for (int percent : {50, 90, 95, 99}) {
    summary.Add(absl::StrFormat("p%d_ms", percent), base::Percentile(times_, percent / 100.0));
  }
  summary.Add("max_ms", base::Percentile(times_, 1)).Add("requests_per_lookup", requests_ / count);
  summary.Add("timeouts_per_lookup", timeouts_ / count).Add("paced", paced_);
  if (!truth_.empty()) summary.Add("exact", exact_).Add("found_share", found_ / sought_);
  return summary.str();
}

std::vector<std::pair<std::string, std::string>> LookupSeries::Lines() const {
  const auto count = static_cast<double>(times_.size());
  const auto at = [&](double share) { return base::Percentile(times_, share); };
  std::vector<std::pair<std::string, std::string>> lines = {
      {"lookups", absl::StrFormat("%d, of which %d failed", ended_, ended_ - times_.size())},
      {"time, ms", absl::StrFormat("p50 %.1f  p90 %.1f  p95 %.1f  p99 %.1f  max %.1f  first %.1f",
                                   at(0.5), at(0.9), at(0.95), at(0.99), at(1), times_.front())},
      {"requests", absl::StrFormat("%.1f a lookup", requests_ / count)},
      {"timeouts", absl::StrFormat("%.2f a lookup", timeouts_ / count)}};
  if (!truth_.empty()) {
    lines.emplace_back(
        "exact", absl::StrFormat("%.1f%% of the lookups; %.1f%% of the closest nodes were found",
                                 100.0 * exact_ / ended_, 100 * found_ / sought_));
  }
  if (paced_ > 0) {
    lines.emplace_back("paced",
                       absl::StrFormat("%d lookups waited so as not to flood a peer", paced_));
  }
  return lines;
}

}  // namespace kadgate::tools
