// The C API's crawls and monitor.

#include "api/c_types.h"

namespace kadgate::api::c {
namespace {

static_assert(KADGATE_CRAWL_PENDING == static_cast<int>(CrawlState::kPending) &&
              KADGATE_CRAWL_UNDIALABLE == static_cast<int>(CrawlState::kUndialable));
static_assert(sizeof(NodeId) == 32);

// Borrows the neighbours.
struct CrawledView : kadgate_crawled_node, Pinned {
  explicit CrawledView(const CrawledNode& node)
      : own_record(node.record), own_endpoint(node.endpoint.ToString()) {
    record = &own_record;
    state = static_cast<int>(node.state);
    complete = node.complete;
    round_trip_us = node.round_trip.count();
    neighbours = reinterpret_cast<const uint8_t*>(node.neighbours.data());
    neighbour_count = node.neighbours.size();
    found_us = node.found.count();
    checked_us = node.checked.count();
    endpoint = node.endpoint == Endpoint() ? nullptr : own_endpoint.c_str();
    entries_sampled = node.entries_sampled;
    entries_silent = node.entries_silent;
  }

  kadgate_record own_record;
  std::string own_endpoint;
};

using CrawledViews = Views<kadgate_crawled_node, CrawledView>;

struct CrawlView : kadgate_crawl_result {
  explicit CrawlView(const CrawlResult& result) : own(result.nodes) {
    nodes = own.pointers.data();
    count = own.pointers.size();
    coverage = result.coverage;
    finished = result.finished;
    invalid_records = result.invalid_records;
    elapsed_us = result.elapsed.count();
    full = result.full;
  }

  CrawledViews own;
};

struct WatchedView : kadgate_watched_node, Pinned {
  explicit WatchedView(const WatchedNode& node)
      : own_record(node.record), own_endpoint(node.endpoint.ToString()) {
    record = &own_record;
    endpoint = own_endpoint.c_str();
    live = node.live;
    steady_for_us = node.steady_for.count();
    silent_for_us = node.silent_for.count();
  }

  kadgate_record own_record;
  std::string own_endpoint;
};

struct MonitoredCrawlView : kadgate_monitored_crawl {
  explicit MonitoredCrawlView(const MonitoredCrawl& crawl) : own(crawl.answered) {
    answered = own.pointers.data();
    answered_count = own.pointers.size();
    found = crawl.found;
    elapsed_us = crawl.elapsed.count();
  }

  CrawledViews own;
};

MonitorEvents EventsFor(void (*on_event)(void*, const kadgate_monitor_event*), void* context) {
  if (on_event == nullptr) return {};
  const auto on_node = [=](int kind) {
    return [=](const WatchedNode& node) {
      const WatchedView view(node);
      const kadgate_monitor_event event = {.kind = kind, .node = &view};
      on_event(context, &event);
    };
  };
  const auto on_crawl = [=](const MonitoredCrawl& crawl) {
    const MonitoredCrawlView view(crawl);
    const kadgate_monitor_event event = {.kind = KADGATE_MONITOR_CRAWL, .crawl = &view};
    on_event(context, &event);
  };
  return {.on_joined = on_node(KADGATE_MONITOR_JOINED),
          .on_left = on_node(KADGATE_MONITOR_LEFT),
          .on_updated = on_node(KADGATE_MONITOR_UPDATED),
          .on_crawl = on_crawl};
}

}  // namespace
}  // namespace kadgate::api::c

using kadgate::api::c::Begun;
using kadgate::api::c::CrawlView;
using kadgate::api::c::EventsFor;
using kadgate::api::c::NodeOf;
using kadgate::api::c::PartOf;
using kadgate::api::c::Report;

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

kadgate_error* kadgate_node_monitor(kadgate_node* node, const kadgate_options* options,
                                    void (*on_event)(void*, const kadgate_monitor_event*),
                                    void* context, kadgate_operation* operation) {
  return Begun(NodeOf(node).Monitor(PartOf(options, &kadgate_options::monitor),
                                    EventsFor(on_event, context)),
               operation);
}
