// What --identify and --geo add to a crawl.

#ifndef KADGATE_TOOLS_CRAWL_FINDINGS_H_
#define KADGATE_TOOLS_CRAWL_FINDINGS_H_

#include <unordered_map>
#include <unordered_set>

#include "tools/crawl/file.h"
#include "tools/survey/geo.h"
#include "tools/survey/identifier.h"

namespace kadgate::tools {

class Findings {
 public:
  // Names with their values. These are in the files, and so may not change.
  using Values = std::vector<std::pair<std::string, std::string>>;

  // Each may be left out. `on_idle` is called whenever no node is left to identify.
  void UseGeo(std::shared_ptr<const Geo> geo) { geo_ = std::move(geo); }
  void UseIdentifier(uv_loop_t* loop, int rate, std::vector<Endpoint> listening,
                     std::function<void()> on_idle);

  // Notes which nodes an earlier run has named, so that the others are asked first, and runs that
  // are cut short add up.
  void Resume(const CrawlFile& file);

  // Begins to identify the live nodes that `wanted` holds for, unless that has been done.
  void Identify(const CrawlResult& crawl, const std::function<bool(const Record&)>& wanted);
  size_t unfinished() const { return identifier_ ? identifier_->unfinished() : 0; }

  // Logs how many nodes are yet to be asked, and whether one host will make that slow.
  void LogWaiting() const;

  // For the summary: how many nodes have told their name. Nothing without an identifier.
  std::optional<size_t> named() const { return identifier_ ? std::optional(named_) : std::nullopt; }

  std::string AgentOf(const NodeId& id) const;
  Place PlaceOf(const CrawledNode& node) const;

  // Only those that this run has learned, so that a file keeps what an earlier one did.
  Values Of(const CrawledNode& node) const;

 private:
  std::shared_ptr<const Geo> geo_;
  std::unique_ptr<Identifier> identifier_;
  std::unordered_map<NodeId, std::string> agents_;  // Of all who were asked.
  std::unordered_set<NodeId> named_before_;
  size_t named_ = 0;
};

// Renames the user's own keys or columns that the chosen findings would overwrite. Ours are known
// by coming in threes, all of them strings, in a row that is not foreign. Logs each, and those that
// were renamed in reading.
void SetOwnColumnsAside(CrawlFile& file, CrawlFormat format, bool identify, bool geo);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_CRAWL_FINDINGS_H_
