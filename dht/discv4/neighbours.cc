#include "dht/discv4/neighbours.h"

namespace kadgate::dht::discv4 {
namespace {

using Preference = Neighbour::Preference;

struct Known {
  const Neighbour* node;
  wire::Candidate candidate;
  bool wanted;
};

void NumberSiblings(std::vector<Known>& known) {
  std::vector<wire::Candidate*> by_host;
  for (Known& each : known) {
    if (each.candidate.first.limited()) by_host.push_back(&each.candidate);
  }
  std::ranges::stable_sort(by_host, {}, [](const auto* each) { return each->first.host(); });
  for (size_t first = 0, end = 0; first < by_host.size(); first = end) {
    while (end < by_host.size() && by_host[end]->first.host() == by_host[first]->first.host())
      ++end;
    for (size_t i = first; i < end; ++i) {
      by_host[i]->sibling = i - first;
      by_host[i]->siblings = end - first;
    }
  }
}

// Nethermind drops a whole packet that lists a TCP port of 0, and ethereumjs bans that node. Most
// nodes use one number for both, and ethereumjs tells of neither.
wire::Enode Listing(const Neighbour& node) {
  wire::Enode listed = node.enode();
  if (listed.tcp == 0 && node.record) listed = wire::Enode::Of(*node.record, node.endpoint);
  if (listed.tcp == 0) listed.tcp = node.endpoint.port;
  return listed;
}

}  // namespace

std::vector<wire::Enode> ChooseNeighbours(const Parts& parts, Table& table, const IpAddress& asker,
                                          const NodeId& target) {
  const Scope scope = parts.addresses.ScopeOfPeer(asker);
  const bool has_pool = parts.pool.active();
  std::vector<Known> known;
  known.reserve(table.size());
  table.ForEach([&](const Table::Entry& entry) {
    const Neighbour& node = entry.contact;
    const bool wanted = !has_pool || node.preference == Preference::kWanted;
    if (!entry.MayRelayTo(scope) || !(wanted || parts.pool.options().fill) ||
        parts.bans.IsBanned({entry.id, node.endpoint})) {
      return;
    }
    known.push_back({&node, table.CandidateOf(node), wanted});
    known.back().candidate.established = parts.env.now() - entry.since >= wire::kEstablishedAfter;
  });
  const auto closer = [&](const Known& a, const Known& b) {
    return Closer(target, a.node->id(), b.node->id());
  };
  std::ranges::sort(known, closer);
  NumberSiblings(known);

  wire::Selection selection(kBucketSize, parts.env.random.Next());
  std::vector<const Known*> chosen;
  const auto offer = [&](const auto& in_round) {
    for (auto each = known.begin(); each != known.end() && selection.open(); ++each) {
      if (in_round(*each) &&
          selection.Take(each->candidate, each->node, each->node->id() == target)) {
        chosen.push_back(&*each);
      }
    }
  };
  selection.Reserve(kPlacesForAnyChain, [&] { offer([](const Known&) { return true; }); });
  selection.Fill(
      std::ranges::count(known, false, &Known::wanted) > 0,
      [&](const wire::Selection::Round& round) {
        const auto in_round = [&](const Known& each) {
          return each.wanted == round.wanted &&
                 (each.node->endpoint.ip.is_v4() == asker.is_v4()) == round.own_family &&
                 (each.candidate.established || !round.established_only);
        };
        if (!round.wanted) {
          offer([&](const Known& each) {
            return each.node->preference == Preference::kKept && in_round(each);
          });
        }
        offer(in_round);
      },
      [&](bool wanted_only, bool established_only) {
        wire::Breadth breadth;
        for (const Known& each : known) {
          if ((each.wanted || !wanted_only) && (each.candidate.established || !established_only))
            breadth.Add(each.candidate.first);
        }
        return breadth.size();
      });

  std::ranges::sort(chosen, {}, [](const Known* each) {
    return std::pair(-static_cast<int>(each->node->preference), each);
  });
  std::vector<wire::Enode> nodes;
  nodes.reserve(chosen.size());
  for (const Known* each : chosen) nodes.push_back(Listing(*each->node));
  return nodes;
}

}  // namespace kadgate::dht::discv4
