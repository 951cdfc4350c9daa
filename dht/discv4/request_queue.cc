#include "dht/discv4/request_queue.h"

namespace kadgate::dht::discv4 {
namespace {

// About 3 ms of work.
constexpr int kRequestsAtOnce = 16;

// At the default rate, the last waits a third of a second. geth waits for half of one.
constexpr size_t kMaxWaitingRequests = 1024;

}  // namespace

// At twice the rate that the budget lets in, so that the queue empties even during a flood.
RequestQueue::RequestQueue(Scheduler& scheduler, const Limits& limits, const Rate& rate,
                           Handler handler)
    : clock_(scheduler),
      limits_(limits),
      handler_(std::move(handler)),
      spacing_(rate.total == 0 ? 0 : 500'000 / rate.total),
      budget_(rate),
      timer_(scheduler, [this] { Drain(); }) {}

bool RequestQueue::Offer(const Endpoint& from, ByteView datagram, const IpAddress& local) {
  if (waiting_.size() == kMaxWaitingRequests) return false;
  if (IsLimited(limits_, from.ip) && !budget_.Take(from.ip, clock_.now())) return false;
  if (waiting_.empty() && TakeTurn()) {
    handler_(from, datagram, local);
    return true;
  }
  waiting_.push_back({from, local, ToBytes(datagram)});
  if (!timer_.running()) timer_.Start(spacing_);
  return true;
}

bool RequestQueue::TakeTurn() {
  return turns_.Take(clock_.now(), spacing_, (kRequestsAtOnce - 1) * spacing_);
}

void RequestQueue::Drain() {
  for (int i = 0; i < kRequestsAtOnce && !waiting_.empty() && TakeTurn(); ++i) {
    const Waiting request = std::move(waiting_.front());
    waiting_.pop_front();
    handler_(request.from, request.datagram, request.local);
  }
  if (!waiting_.empty()) timer_.Start(spacing_);
}

}  // namespace kadgate::dht::discv4
