#include "tools/monitor/indexes.h"

#include "absl/strings/str_cat.h"
#include "tools/output.h"

namespace kadgate::tools::monitor {
namespace {

// The first has every column that a search tests, in the order of the pages. So any search is one
// pass over a quarter of the table's bytes, with nothing to sort.
constexpr const char* kIndexes = R"(
CREATE INDEX IF NOT EXISTS nodes_to_search
  ON nodes (id, live, ip, client, version, country, asn, network, next_fork);
CREATE INDEX IF NOT EXISTS spells_by_began ON spells (began);
CREATE INDEX IF NOT EXISTS spells_by_ended ON spells (ended) WHERE ended NOT NULL;
CREATE INDEX IF NOT EXISTS records_by_seen ON records (seen);
)";

}  // namespace

void AddPageIndexes(Database& database) {
  const absl::Status status = database.StatusOf(io::Execute(database.get(), kIndexes));
  if (!status.ok())
    Log(LogLevel::kWarning, absl::StrCat("searches will be slow: ", status.message()));
}

}  // namespace kadgate::tools::monitor
