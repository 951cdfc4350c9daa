#include "bench/sim/chains.h"

#include "base/check.h"

namespace kadgate::sim {

Chains::Chains(uint64_t seed, Conditions conditions, bool fill)
    : network(seed, conditions), bootnode(network.Add()) {
  base::Check(bootnode.engine().pool_keeper().Configure(Options(fill)).ok(), "starting a pool");
}

uint8_t Chains::Of(const Record& record) {
  return LoadBigEndian(record.Get("chain").value_or(ByteView()));
}

PoolOptions Chains::Options(bool fill) {
  const auto groups_of = [](const Record& record) -> std::optional<uint8_t> {
    if (Of(record) == 0 || Of(record) > 3) return std::nullopt;
    return Of(record) % 3;
  };
  const auto wanted_by = [](const Record& asker) { return Of(asker) == 2 ? 2 : 1; };
  return {.groups_of = groups_of, .wanted_by = wanted_by, .fill = fill};
}

Host& Chains::Add(uint8_t chain, HostOptions options) {
  options.config.entries["chain"] = wire::UintValue(chain);
  return network.Add(std::move(options));
}

Host& Chains::AddQuiet(uint8_t chain, HostOptions options) {
  options.config.maintain_table = false;
  return Add(chain, std::move(options));
}

std::vector<Record> Chains::Ask(Host& asker, const wire::DistanceList& distances) {
  const auto records = std::make_shared<std::optional<std::vector<Record>>>();
  asker.engine().client().FindNode(bootnode.contact(), distances, {.attempts = 3},
                                   [records](const dht::NodesResult& reply) {
                                     records->emplace();
                                     for (const auto& record : reply.records)
                                       (*records)->push_back(record.Verify().value());
                                   });
  network.clock().RunUntil([&] { return records->has_value(); }, std::chrono::minutes(1));
  return records->value_or(std::vector<Record>());
}

std::vector<Record> Chains::AskAsNewcomer(std::set<int>* distances_asked) {
  const int first = LogDistance(bootnode.id(), network.RandomId());
  const wire::DistanceList distances = {first, first + 1, first - 1, first == 256 ? 254 : first};
  if (distances_asked != nullptr) distances_asked->insert(distances.begin(), distances.end());
  // With no address in its record, it enters no table.
  Host& newcomer = AddQuiet(1, {.config = {.client_only = true}});
  std::vector<Record> records = Ask(newcomer, distances);
  network.Remove(newcomer);
  return records;
}

}  // namespace kadgate::sim
