// Who runs what, and where: live nodes counted for the crawl's report, the live page and the
// metrics.

#ifndef KADGATE_TOOLS_SURVEY_SURVEY_H_
#define KADGATE_TOOLS_SURVEY_SURVEY_H_

#include <map>

#include "ethereum/profile.h"
#include "tools/survey/anomalies.h"
#include "tools/survey/geo.h"
#include "tools/survey/readiness.h"

namespace kadgate::tools {

struct Survey {
  struct Share {
    std::string name;  // Empty for the nodes that do not say.
    size_t count;
  };

  struct Breakdown {
    std::vector<Share> commonest;
    size_t others = 0;  // Nodes.
  };

  std::string ToJson() const;

  size_t live = 0;
  Breakdown clients;
  Breakdown versions;  // "geth 1.17.10".
  Breakdown countries;
  Breakdown operators;  // "AS64496 Example".
  Readiness readiness;
  std::vector<Anomaly> anomalies;  // The largest of each kind.
  std::array<size_t, kAnomalyKinds.size()> sign_counts{};
};

class StatsBuilder {
 public:
  // `chain` is that of --network, or null. Nodes are judged as of `unix_ms`.
  StatsBuilder(std::shared_ptr<const ethereum::Chain> chain, uint64_t unix_ms)
      : readiness_(std::move(chain), unix_ms) {}

  void Expect(size_t nodes) { nodes_.reserve(nodes); }

  // `record` is encoded. Of `profile`, only the client and its version are read. Returns what
  // ReadinessBuilder::Add does.
  std::optional<ethereum::ForkEntry> Add(const NodeSample& node, ByteView record,
                                         const ethereum::Profile& profile, const Place& place);
  Survey Finish() &&;

 private:
  using Tally = std::map<std::string, size_t>;

  static Survey::Breakdown Rank(const Tally& tally);

  std::vector<NodeSample> nodes_;
  Tally clients_;
  Tally versions_;
  Tally countries_;
  Tally operators_;
  ReadinessBuilder readiness_;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_SURVEY_SURVEY_H_
