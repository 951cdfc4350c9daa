#include "bench/sim/partition.h"

#include "dht/lookup/lookup.h"

namespace kadgate::sim {

using namespace std::chrono_literals;

Partition::Partition(Network& network) : network_(network) {
  for (size_t i = 0; i < network.hosts().size(); i += 2) {
    first_half_.insert(network.hosts()[i]->endpoint());
  }
}

void Partition::Join(bool keep_bootnode) {
  Host& bootnode = *network_.hosts().front();
  for (const auto& host : network_.hosts()) {
    host->engine().Join({bootnode.record()});
    network_.clock().RunFor(10ms);
  }
  network_.clock().RunFor(1min);
  if (!keep_bootnode) bootnode.Stop();
  network_.clock().RunFor(4min);
}

void Partition::CutFor(Duration length, Duration simulated) {
  for (const auto& host : network_.hosts()) {
    if (!host->alive()) continue;
    host->engine().table().ForEach(
        [&](const dht::Table::Entry& entry) { listed_before_.emplace(host->id(), entry.id); });
  }
  network_.tap = [this](const Datagram& each) { return !AreApart(each.from, each.to); };
  simulated = std::min(simulated, length);
  network_.clock().RunFor(simulated / 2);
  network_.clock().Skip(length - simulated);
  network_.clock().RunFor(simulated / 2);
  network_.tap = nullptr;
}

size_t Partition::EntriesAcross() const {
  size_t count = 0;
  for (const auto& host : network_.hosts()) {
    if (!host->alive()) continue;
    host->engine().table().ForEach([&](const dht::Table::Entry& entry) {
      count += AreApart(host->endpoint(), entry.contact.endpoint) ? 1 : 0;
    });
  }
  return count;
}

bool Partition::AllListTheOtherHalf() const {
  for (const auto& host : network_.hosts()) {
    if (!host->alive()) continue;
    dht::Table& table = host->engine().table();
    bool lists_any = false;
    for (const auto& other : network_.hosts()) {
      if (!other->alive() || !AreApart(host->endpoint(), other->endpoint())) continue;
      const dht::Table::Entry* entry = table.Find(other->id());
      const bool listed = entry != nullptr && entry->responsive;
      const bool no_room =
          entry == nullptr &&
          table.bucket(LogDistance(host->id(), other->id())).size() == dht::kBucketSize;
      if (!listed && !no_room && listed_before_.contains({host->id(), other->id()})) return false;
      lists_any |= listed;
    }
    if (!lists_any) return false;
  }
  return true;
}

size_t Partition::ExactLookups(size_t count) {
  std::vector<std::unique_ptr<dht::Lookup>> lookups;
  size_t ended = 0;
  size_t exact = 0;
  while (lookups.size() < count) {
    Host& from = network_.RandomLiveHost();
    const NodeId target = network_.RandomId();
    auto done = [&, truth = network_.Closest(target, &from)](const dht::LookupResult& result) {
      ++ended;
      exact += std::ranges::equal(result.closest, truth, {}, &dht::Contact::id) ? 1 : 0;
    };
    lookups.push_back(std::make_unique<dht::Lookup>(from.engine().lookups(), target,
                                                    dht::LookupOptions(), std::move(done)));
  }
  network_.clock().RunUntil([&] { return ended == count; }, 1min);
  return exact;
}

}  // namespace kadgate::sim
