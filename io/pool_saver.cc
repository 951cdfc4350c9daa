#include "io/pool_saver.h"

namespace kadgate::io {
namespace {

constexpr Duration kPoolSaveGap = std::chrono::seconds(2);
constexpr Duration kPoolSaveGapAfterFailure = std::chrono::seconds(30);

// So that one write holds the loop for a few milliseconds.
constexpr size_t kChangesAtOnce = 512;

// While the disk cannot be written. A change that is lost costs one request after a restart.
constexpr size_t kMaxUnsaved = 2 * dht::PoolKeeper::kMaxCapacity;

}  // namespace

PoolSaver::PoolSaver(dht::Engine& engine, Store& store)
    : engine_(engine), store_(store), timer_(engine.env().scheduler, [this] {
        const bool saved = SaveSome();
        if (!changed_.empty()) timer_.Start(saved ? kPoolSaveGap / 20 : kPoolSaveGapAfterFailure);
      }) {
  engine_.pool().on_change = [this](const NodeId& id) { OnChange(id); };
  const auto age_of = [this](const NodeId& id) -> std::optional<dht::PoolKeeper::StoredAge> {
    // A node that has just been dropped still has its row.
    const auto age = changed_.contains(id) ? std::nullopt : store_.LoadAge(id);
    if (!age) return std::nullopt;
    return {{age->ip, age->since_unix_ms}};
  };
  engine_.pool_keeper().Restore({store_.ReadPool(), age_of});
}

PoolSaver::~PoolSaver() {
  engine_.pool().on_change = nullptr;
  engine_.pool_keeper().Restore({});
  while (!changed_.empty() && SaveSome()) {
  }
}

void PoolSaver::OnChange(const NodeId& id) {
  if (changed_.size() < kMaxUnsaved) changed_.insert(id);
  if (!timer_.running()) timer_.Start(kPoolSaveGap);
}

bool PoolSaver::SaveSome() {
  const dht::Scheduler& clock = engine_.env().scheduler;
  std::vector<Store::PoolChange> changes;
  auto end = changed_.begin();
  for (; end != changed_.end() && changes.size() < kChangesAtOnce; ++end) {
    const dht::Pool::Member* member = engine_.pool().Find(*end);
    changes.push_back({*end});
    if (member == nullptr) continue;
    changes.back().record = member->contact.record;
    const uint64_t age_ms = (clock.now() - member->since) / std::chrono::milliseconds(1);
    changes.back().age = {member->contact.endpoint.ip, clock.unix_ms() - age_ms};
  }
  if (!store_.SavePool(changes)) return false;
  changed_.erase(changed_.begin(), end);
  return true;
}

}  // namespace kadgate::io
