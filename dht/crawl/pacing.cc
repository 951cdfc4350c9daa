#include "dht/crawl/pacing.h"

#include "dht/crawl/crawled_nodes.h"

namespace kadgate::dht {
namespace {

// A dead node holds its place for a whole timeout, so a high rate needs this many.
constexpr size_t kMaxInFlight = 12288;

// Half of the admission checks that the gate runs at once.
constexpr size_t kMaxInFlightGated = 128;

}  // namespace

Pacing::Pacing(const Parts& parts, const CrawlOptions& options)
    : parts_(parts), pacer_(parts.env, options.rate, options.loopback_rate) {
  parts_.sessions.set_sink(pacer_);
  parts_.sessions.set_capacity(CrawledNodes::kMaxRecords);  // Each goes when it has served.
  parts_.requests.set_capacity(3 * kMaxInFlight);
}

Pacing::~Pacing() {
  parts_.sessions.set_sink(parts_.env.sink);
  parts_.sessions.set_capacity(parts_.config.max_sessions);
  parts_.requests.set_capacity(parts_.config.max_requests);
}

size_t Pacing::most_in_flight() const {
  return parts_.gate.is_open() ? kMaxInFlight : kMaxInFlightGated;
}

}  // namespace kadgate::dht
