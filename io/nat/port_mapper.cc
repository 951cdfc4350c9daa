#include "io/nat/port_mapper.h"

#include "io/host_addresses.h"
#include "io/quiet_thread.h"

namespace kadgate::io {

PortMapper::PortMapper(std::vector<RouterFinder> finders, std::vector<PortMapping> mappings,
                       std::function<void(const Report&)> on_change)
    : leases_(std::move(finders), std::move(mappings),
              {.now = LeaseClock::now,
               .address = [] { return ReadHostFacts().Best(true); },
               .stopping = [this] { return Stopping(); }}),
      on_change_(std::move(on_change)),
      thread_(StartQuietThread([this] { Run(); })) {}

PortMapper::~PortMapper() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_one();
  thread_.join();
}

bool PortMapper::Stopping(LeaseClock::duration wait) {
  std::unique_lock lock(mutex_);
  return wake_.wait_for(lock, wait, [this] { return stopping_; });
}

void PortMapper::Run() {
  Report last;
  for (LeaseClock::duration wait{}; !Stopping(wait); wait = leases_.TimeToNextRound()) {
    const Report report = leases_.Round();
    if (std::exchange(last, report) != report && !Stopping()) on_change_(report);
  }
  leases_.Release();
}

}  // namespace kadgate::io
