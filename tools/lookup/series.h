// What `lookup --repeat` has measured.

#ifndef KADGATE_TOOLS_LOOKUP_SERIES_H_
#define KADGATE_TOOLS_LOOKUP_SERIES_H_

#include "kadgate/node.h"

namespace kadgate::tools {

struct LookupSample {
  NodeId target;
  double milliseconds;
  std::vector<NodeId> closest;
  std::vector<TracedRequest> requests;
};

class LookupSeries {
 public:
  // `truth` has every live node, or none.
  explicit LookupSeries(std::vector<NodeId> truth) : truth_(std::move(truth)) {}

  // Null for a lookup that failed. `asker` is never part of the right answer.
  void Add(const NodeId& target, const NodeId& asker, const TracedLookup* lookup, bool paced);

  std::string ToJson() const;
  std::vector<std::pair<std::string, std::string>> Lines() const;  // For people: names and values.

  int ended() const { return ended_; }
  const std::vector<double>& times() const { return times_; }

  // Of the lookups that were kept, the one whose time is nearest the median.
  const LookupSample& Typical() const;

 private:
  const std::vector<NodeId> truth_;
  std::vector<double> times_;
  std::vector<LookupSample> samples_;
  int ended_ = 0;
  int paced_ = 0;
  int exact_ = 0;
  double found_ = 0;  // Of the true closest.
  double sought_ = 0;
  double requests_ = 0;
  double timeouts_ = 0;
};

// One page, which has no scripts and loads nothing else.
std::string FormatLookupReport(const LookupSeries& series);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_LOOKUP_SERIES_H_
