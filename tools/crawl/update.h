// Between a crawl and its file: where a run resumes, and what it changes.

#ifndef KADGATE_TOOLS_CRAWL_UPDATE_H_
#define KADGATE_TOOLS_CRAWL_UPDATE_H_

#include "tools/crawl/findings.h"
#include "tools/output.h"
#include "tools/record_filter.h"

namespace kadgate::tools {

// The file's nodes, for CrawlOptions::resume: first those that no run has finished, then the
// longest unchecked, so that runs which are cut short add up.
std::vector<Record> ResumeOrder(const CrawlFile& file);

struct UpdateOptions {
  CrawlFormat format;
  RecordFilter filter;  // For nodes that are new to the file. Those in it stay.
  bool neighbours = false;
  absl::Time started;  // When the crawler did.
  const Findings* findings = nullptr;
};

// `before` with what the crawl has learned so far. A node that it has not checked stays as it was.
CrawlFile Updated(const CrawlFile& before, const CrawlResult& crawl, const UpdateOptions& options);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_CRAWL_UPDATE_H_
