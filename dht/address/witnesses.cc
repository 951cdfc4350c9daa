#include "dht/address/witnesses.h"

#include <set>

#include "dht/sample.h"

namespace kadgate::dht {

std::vector<Contact> ChooseWitnesses(Table& table, const AddressPolicy& addresses,
                                     crypto::Random& random, const WitnessWish& wish) {
  struct Witness {
    Contact peer;
    wire::Candidate where;
    std::pair<Scope, int> rank;
  };
  std::vector<Witness> all;
  table.ForEach([&](const Table::Entry& entry) {
    const IpAddress& answered = entry.contact.endpoint.ip;
    const auto peer =
        answered.is_v4() == wish.v4 ? entry.contact : addresses.OtherWay(entry.contact);
    if (!entry.responsive || !peer) return;
    const IpAddress& asked = peer->endpoint.ip;
    const int merit = wish.merit ? wish.merit(*peer) : 0;
    const wire::Candidate where(answered, asked != answered ? std::optional(asked) : std::nullopt);
    if (merit >= 0) all.push_back({*peer, where, {ScopeOf(asked), merit}});
  });
  std::vector<wire::Candidate> candidates;
  candidates.reserve(all.size());
  for (const Witness& each : SampleToFront(all, all.size(), random))
    candidates.push_back(each.where);
  std::vector<size_t> order = wire::DiverseOrder(candidates).indices;
  std::ranges::stable_sort(order, std::greater(), [&](size_t i) { return all[i].rank; });

  std::vector<Contact> chosen;
  std::set<uint64_t> subnets;
  for (const size_t index : order) {
    const auto& [peer, where, rank] = all[index];
    if (chosen.size() == wish.count || rank.first < all[order.front()].rank.first) break;
    if (subnets.contains(where.first.subnet()) || subnets.contains(where.second.subnet())) continue;
    for (const wire::AddressKey key : {where.first, where.second}) {
      if (key.limited()) subnets.insert(key.subnet());
    }
    chosen.push_back(peer);
  }
  return chosen;
}

}  // namespace kadgate::dht
