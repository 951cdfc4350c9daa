// The C API's crawls and DNS lists.

#include "api/c_types.h"
#include "kadgate/dns_list.h"

namespace kadgate::api::c {
namespace {

static_assert(KADGATE_CRAWL_PENDING == static_cast<int>(CrawlState::kPending) &&
              KADGATE_CRAWL_UNDIALABLE == static_cast<int>(CrawlState::kUndialable));
static_assert(sizeof(NodeId) == 32);

// Borrows the neighbours.
struct CrawledView : kadgate_crawled_node, Pinned {
  explicit CrawledView(const CrawledNode& node) : own_record(node.record) {
    record = &own_record;
    state = static_cast<int>(node.state);
    complete = node.complete;
    round_trip_us = node.round_trip.count();
    neighbours = reinterpret_cast<const uint8_t*>(node.neighbours.data());
    neighbour_count = node.neighbours.size();
  }

  kadgate_record own_record;
};

struct CrawlView : kadgate_crawl_result, Pinned {
  explicit CrawlView(const CrawlResult& result)
      : own(result.nodes.begin(), result.nodes.end()),
        pointers(PointersTo<kadgate_crawled_node>(own)) {
    nodes = pointers.data();
    count = pointers.size();
    coverage = result.coverage;
    finished = result.finished;
  }

  std::deque<CrawledView> own;
  std::vector<const kadgate_crawled_node*> pointers;
};

}  // namespace
}  // namespace kadgate::api::c

using kadgate::api::c::CrawlView;
using kadgate::api::c::NewError;
using kadgate::api::c::NodeOf;
using kadgate::api::c::Report;
using kadgate::api::c::Wrap;

kadgate_operation kadgate_node_crawl(kadgate_node* node, int rate, bool neighbours,
                                     const kadgate_record* const* resume, size_t resume_count,
                                     kadgate_crawl_fn done, void* context) {
  kadgate::CrawlOptions options{.rate = rate, .neighbours = neighbours};
  for (size_t i = 0; i < resume_count; ++i) options.resume.push_back(resume[i]->record);
  return static_cast<uint64_t>(NodeOf(node).Crawl(options, Report<CrawlView>(done, context)));
}

void kadgate_node_crawl_so_far(const kadgate_node* node, kadgate_crawl_fn visit, void* context) {
  Report<CrawlView>(visit, context)(NodeOf(node).CrawlSoFar());
}

kadgate_error* kadgate_dns_list_read(const char* url, const kadgate_options* options,
                                     kadgate_record_fn visit, void* context) {
  kadgate::DnsListOptions settings;
  if (options != nullptr) settings = {.dns = options->options.dns, .log = options->options.log};
  const auto list = kadgate::DnsList::Read(url, settings);
  if (!list.ok()) return NewError(list.status());
  if (visit != nullptr) std::ranges::for_each(list->records, Wrap(visit, context));
  return list->failures.empty() ? nullptr : NewError(list->failures.front());
}
