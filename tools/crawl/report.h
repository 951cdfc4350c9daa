// A crawl as one web page that needs nothing else.

#ifndef KADGATE_TOOLS_CRAWL_REPORT_H_
#define KADGATE_TOOLS_CRAWL_REPORT_H_

#include "ethereum/chain.h"
#include "tools/crawl/progress.h"
#include "tools/crawl/update.h"

namespace kadgate::tools {

// Of the nodes that this run saw, those that pass the filter. `chain` is that of --network, or
// null.
std::string FormatReport(const CrawlResult& crawl, const Summary& summary,
                         const UpdateOptions& options,
                         const std::shared_ptr<const ethereum::Chain>& chain);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_CRAWL_REPORT_H_
