// What the live page and the metrics show of the history.

#ifndef KADGATE_TOOLS_MONITOR_OVERVIEW_H_
#define KADGATE_TOOLS_MONITOR_OVERVIEW_H_

#include "tools/monitor/database.h"
#include "tools/survey/survey.h"

namespace kadgate::tools::monitor {

struct Overview {
  // Reads every live node. `chain` is that of --network, or null.
  static absl::StatusOr<Overview> Of(Database& database, int64_t now, int64_t period,
                                     std::shared_ptr<const ethereum::Chain> chain);

  struct LastCrawl {
    int64_t ended;
    int64_t found;
    int64_t answered;
  };

  int64_t time = 0;
  int64_t nodes = 0;
  std::optional<LastCrawl> last_crawl;
  Survey survey;
  std::string history_json;

  // The live nodes that have each fork entry, so that a search can list a state of readiness
  // without decoding every record. The first eight bytes of an ID stand for it.
  std::map<ethereum::ForkEntry, std::vector<uint64_t>> nodes_by_entry;
};

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_OVERVIEW_H_
