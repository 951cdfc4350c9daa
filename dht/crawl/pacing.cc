#include "dht/crawl/pacing.h"

#include "dht/crawl/crawled_nodes.h"

namespace kadgate::dht {
namespace {

// A dead node holds its place for a whole timeout, so a high rate needs this many.
constexpr size_t kMaxInFlight = 12288;

// Half of the admission checks that the gate runs at once.
constexpr size_t kMaxInFlightGated = 128;

}  // namespace

Pacing::Pacing(Engine& engine, const CrawlOptions& options)
    : engine_(engine), pacer_(engine.env(), options.rate, options.loopback_rate) {
  engine_.sessions().set_sink(pacer_);
  engine_.sessions().set_capacity(CrawledNodes::kMaxRecords);  // Each goes when it has served.
  engine_.requests().set_capacity(3 * kMaxInFlight);
}

Pacing::~Pacing() {
  engine_.sessions().set_sink(engine_.env().sink);
  engine_.sessions().set_capacity(engine_.config().max_sessions);
  engine_.requests().set_capacity(engine_.config().max_requests);
}

size_t Pacing::most_in_flight() const {
  return engine_.gate().is_open() ? kMaxInFlight : kMaxInFlightGated;
}

}  // namespace kadgate::dht
