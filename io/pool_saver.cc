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
  engine_.pool_keeper().Restore(store_.ReadPool());
}

PoolSaver::~PoolSaver() {
  engine_.pool().on_change = nullptr;
  engine_.pool_keeper().Restore(nullptr);
  while (!changed_.empty() && SaveSome()) {
  }
}

void PoolSaver::OnChange(const NodeId& id) {
  if (changed_.size() < kMaxUnsaved) changed_.insert(id);
  if (!timer_.running()) timer_.Start(kPoolSaveGap);
}

bool PoolSaver::SaveSome() {
  std::vector<std::pair<NodeId, std::optional<Record>>> changes;
  auto end = changed_.begin();
  for (; end != changed_.end() && changes.size() < kChangesAtOnce; ++end) {
    const dht::Pool::Member* member = engine_.pool().Find(*end);
    changes.emplace_back(*end, member ? std::optional(member->contact.record) : std::nullopt);
  }
  if (!store_.SavePool(changes)) return false;
  changed_.erase(changed_.begin(), end);
  return true;
}

}  // namespace kadgate::io
