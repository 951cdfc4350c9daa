// Who runs what, and where: live nodes counted for the crawl's report, the live page and the
// metrics.

#ifndef KADGATE_TOOLS_SURVEY_SURVEY_H_
#define KADGATE_TOOLS_SURVEY_SURVEY_H_

#include <map>

#include "ethereum/profile.h"
#include "tools/survey/anomalies.h"
#include "tools/survey/geo.h"

namespace kadgate::tools {

struct Survey {
  // Peers choose their names, so only the commonest are kept apart.
  static constexpr size_t kMostNames = 20;

  struct Share {
    std::string name;  // Empty for the nodes that do not say.
    size_t count;
  };

  struct Breakdown {
    std::vector<Share> commonest;
    size_t others = 0;  // Nodes.
  };

  struct Readiness {
    std::string network;
    std::string next_fork;  // The one that most of its nodes announce, or empty.
    size_t ready;
    size_t count;
  };

  std::string ToJson() const;

  size_t live = 0;
  Breakdown clients;
  Breakdown versions;  // "geth 1.17.10".
  Breakdown countries;
  Breakdown operators;  // "AS64496 Example".
  std::vector<Readiness> networks;
  std::vector<Anomaly> anomalies;  // The largest of each kind.
  std::array<size_t, kAnomalyKinds.size()> sign_counts{};
};

class StatsBuilder {
 public:
  void Expect(size_t nodes) { nodes_.reserve(nodes); }
  void Add(const NodeSample& node, const ethereum::Profile& profile, const Place& place);
  Survey Finish() &&;

 private:
  using Tally = std::map<std::string, size_t>;

  static Survey::Breakdown Rank(const Tally& tally);

  std::vector<NodeSample> nodes_;
  Tally clients_;
  Tally versions_;
  Tally countries_;
  Tally operators_;
  Tally networks_;
  std::map<std::pair<std::string, std::string>, size_t> next_forks_;  // By network first.
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_SURVEY_SURVEY_H_
