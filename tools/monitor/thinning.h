// Keeps the history within its bounds.

#ifndef KADGATE_TOOLS_MONITOR_THINNING_H_
#define KADGATE_TOOLS_MONITOR_THINNING_H_

#include "tools/monitor/database.h"

namespace kadgate::tools::monitor {

// Of each node's spells, of its records, and of its names.
inline constexpr int kMostOfANode = 500;

// Forgets what is older than the last `days` on which a monitor ran. Days on which none did are not
// counted, so neither a long pause nor a wrong clock costs any history. Nor are samples from after
// `now`, in Unix seconds, which a clock that ran ahead has left.
absl::Status Thin(Database& database, int days, int64_t now);

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_THINNING_H_
