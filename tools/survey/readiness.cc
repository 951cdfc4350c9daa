#include "tools/survey/readiness.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "ethereum/known.h"
#include "tools/chain/folder.h"

namespace kadgate::tools {
namespace {

using ethereum::ForkEntry;
using ClientCounts = std::map<ClientVersion, Readiness::Counts>;

void AddTo(Readiness::Counts& sum, const Readiness::Counts& more) {
  for (size_t i = 0; i < sum.size(); ++i) sum[i] += more[i];
}

// The commonest first, and then the rest as one.
std::vector<Readiness::Client> RankClients(const ClientCounts& tally) {
  std::vector<Readiness::Client> ranked;
  ranked.reserve(tally.size());
  for (const auto& [name, counts] : tally) ranked.push_back({name, counts});
  std::ranges::stable_sort(ranked, std::greater(),
                           [](const Readiness::Client& each) { return each.counts.total(); });
  if (ranked.size() <= kMostSurveyNames) return ranked;
  Readiness::Client rest{{kOtherNames, ""}, {}};
  for (const auto& each : std::span(ranked).subspan(kMostSurveyNames)) {
    AddTo(rest.counts, each.counts);
  }
  ranked.resize(kMostSurveyNames);
  ranked.push_back(rest);
  return ranked;
}

// When the fork that `entry` announces comes, where that can be told. `chain` may be null.
std::optional<uint64_t> TimeOfNext(const ethereum::Chain* chain, const ForkEntry& entry) {
  if (chain == nullptr || entry.layer != ethereum::kConsensus) return entry.NextUnixMs();
  const uint64_t start = chain->consensus->StartOfEpoch(entry.next);
  return start == ethereum::kNever ? std::nullopt : std::optional(start);
}

}  // namespace

// A phase of either layer's schedule.
struct ReadinessBuilder::Phase {
  static std::vector<Phase> AllOf(const ethereum::Chain& chain, uint8_t layer) {
    std::vector<Phase> phases;
    if (layer == ethereum::kConsensus && chain.consensus) {
      const ethereum::ConsensusSchedule& schedule = *chain.consensus;
      for (size_t i = 0; i < schedule.phases().size(); ++i) {
        phases.push_back({schedule.phases()[i].name,
                          ForkEntry::From(schedule.ForkIdIn(i), schedule.NextDigestIn(i))});
      }
    } else if (layer == ethereum::kExecution && chain.execution) {
      for (const auto& phase : chain.execution->phases()) {
        phases.push_back({phase.name, ForkEntry::From(phase.id)});
      }
    }
    return phases;
  }

  ForkKey key() const { return {entry.layer, entry.id}; }

  std::string name;
  ForkEntry entry;  // What a node that knows the whole schedule has.
};

// Sorts the nodes of one chain's layer, a digest or hash at a time.
class ReadinessBuilder::Sorter {
 public:
  // `chain` is null where there is no schedule.
  Sorter(const ethereum::Chain* chain, Readiness::Chain row, Readiness& result)
      : chain_(chain), row_(std::move(row)), result_(result) {}

  void SetNextFork(const std::optional<ForkEntry>& next, std::string name) {
    next_ = next;
    if (!next) return;
    row_.next_fork = next->NextText();
    row_.next_fork_name = std::move(name);
    row_.next_fork_ms = TimeOfNext(chain_, *next);
  }

  // A node that announces a fork which has `passed` is behind by its own word. That says nothing
  // of the others, and the fork's date is told only if `quorum` subnets give it.
  Readiness::Network SortCurrent(const ForkTally& tally, const ForkTally::Test& passed,
                                 size_t quorum) {
    std::map<std::string, std::vector<Subnet>> claims;  // By the date.
    Readiness::Network network{.next_fork = row_.next_fork, .ready = 0, .count = tally.nodes()};
    for (const auto& [entry, group] : tally.groups()) {
      if (passed(entry)) {
        Count(entry, group, Readiness::kBehind);
        std::ranges::copy(group.voters, std::back_inserter(claims[WhenIs(entry)]));
      } else if (!next_) {
        Count(entry, group, Readiness::kCurrent);
      } else if (entry.AnnouncesSameFork(*next_)) {
        Count(entry, group, Readiness::kReady);
        network.ready += group.voters.size();
      } else {
        Count(entry, group, Readiness::kNotReady);
      }
    }
    for (const auto& [when, voters] : claims) {
      if (CountDistinct(voters) < quorum) {
        result_.behind_undated += voters.size();
      } else {
        missed_[absl::StrCat(when, " (by the ENR's own word, on ", Title(), ")")] += voters.size();
      }
    }
    return network;
  }

  // The nodes in `phase`, which the fork named `next` has ended.
  Readiness::Network SortBehind(const ForkTally& tally, const Phase& phase,
                                const std::string& next) {
    for (const auto& [entry, group] : tally.groups()) Count(entry, group, Readiness::kBehind);
    missed_[absl::StrCat(WhenIs(phase.entry), " (", next, ", on ", Title(), ")")] += tally.nodes();
    return {.next_fork = phase.entry.NextText(), .ready = 0, .count = tally.nodes()};
  }

  Readiness::Network SortAhead(const ForkTally& tally) {
    for (const auto& [entry, group] : tally.groups()) Count(entry, group, Readiness::kAhead);
    return {.ready = 0, .count = tally.nodes()};
  }

  Readiness::Chain Finish() && {
    std::vector<Readiness::MissedFork> behind;
    behind.reserve(missed_.size());
    for (const auto& [when, count] : missed_) {
      behind.push_back({count, absl::StrCat(count, count == 1 ? " node is" : " nodes are",
                                            " behind a fork that passed at ", when, ".")});
    }
    std::ranges::stable_sort(behind, std::greater(), &Readiness::MissedFork::count);
    result_.behind.insert(result_.behind.end(), behind.begin(), behind.end());
    ClientCounts clients;
    for (const auto& [name, counts] : versions_) {
      AddTo(clients[{name.first, ""}], counts);
      AddTo(row_.counts, counts);
    }
    for (size_t i = 0; i < voters_.size(); ++i)
      row_.subnets[i] = CountDistinct(std::move(voters_[i]));
    row_.clients = RankClients(clients);
    row_.versions = RankClients(versions_);
    return std::move(row_);
  }

 private:
  void Count(const ForkEntry& entry, const ForkTally::Group& group, Readiness::State state) {
    result_.states[entry] = state;
    row_.entries.push_back(entry);
    std::ranges::copy(group.voters, std::back_inserter(voters_[state]));
    for (const auto& [client, count] : group.clients) versions_[client][state] += count;
  }

  std::string WhenIs(const ForkEntry& entry) const {
    const auto time = TimeOfNext(chain_, entry);
    return time ? FormatUnixMs(*time) : entry.NextText();
  }

  std::string Title() const {
    if (chain_ == nullptr) return row_.name;
    return absl::StrCat("the ", LayerName(row_.layer), " layer of ", row_.name);
  }

  const ethereum::Chain* chain_;
  Readiness::Chain row_;
  Readiness& result_;
  std::optional<ForkEntry> next_;
  ClientCounts versions_;
  std::array<std::vector<Subnet>, Readiness::kStateNames.size()> voters_;
  std::map<std::string, size_t> missed_;  // Nodes, by the words for the fork that they missed.
};

std::string NetworkNameOf(const ForkReader& reader, const ForkEntry& entry) {
  const ForkName name = reader.NameOf({ForkState::kUnknown, entry.layer, entry.id});
  if (name.network.empty()) return entry.NetworkText();
  return absl::StrCat(name.network, " ", name.fork, ", ", entry.NetworkText());
}

std::optional<ForkEntry> ReadinessBuilder::Add(ByteView record, const IpAddress& ip,
                                               ClientVersion client) {
  auto entry = reader_.EntryOf(record);
  if (entry) {
    tallies_[{entry->layer, entry->id}].Add(*entry, ip, std::move(client));
  } else {
    ++result_.on_no_network;
  }
  return entry;
}

Readiness ReadinessBuilder::Finish() && {
  std::vector<std::shared_ptr<const ethereum::Chain>> chains;
  if (chain_) chains.push_back(chain_);
  if (chain_ && chain_->consensus) CheckFolder(ethereum::kConsensus);
  if (chain_ && chain_->execution) CheckFolder(ethereum::kExecution);
  for (const ethereum::Chain& known : ethereum::KnownChains()) {
    chains.emplace_back(std::shared_ptr<void>(), &known);  // It is static, and needs no owner.
  }
  for (const auto& chain : chains) {
    for (const uint8_t layer : {ethereum::kConsensus, ethereum::kExecution}) {
      AddScheduled(chain, layer);
    }
  }
  AddUnnamed();
  if (const size_t count = result_.behind_undated; count > 0) {
    result_.behind.push_back(
        {count, absl::StrCat(count, count == 1 ? " node announces" : " nodes announce",
                             " a fork in the past that few subnets know of.")});
  }
  std::ranges::stable_sort(result_.networks, std::greater(), &Readiness::Network::count);
  return std::move(result_);
}

void ReadinessBuilder::CheckFolder(uint8_t layer) {
  ForkVotes votes(*chain_, layer, unix_ms_);
  for (const auto& [key, tally] : tallies_) {
    if (key.first != layer) continue;
    for (const auto& [entry, group] : tally.groups()) votes.Add(entry, group.voters);
  }
  const auto dispute = votes.Result(absl::StrCat("The folder's ", LayerName(layer), " layer"));
  if (!dispute) return;
  // A crawl takes no such signal.
  const auto text = absl::StripSuffix(dispute->text, " and send SIGHUP");
  result_.disputes.push_back({dispute->cause, absl::StrCat(text, ".")});
}

// The clock tells the current phase, except among forks by block. Of those it is the one where the
// most subnets are, and with too few of them the one that a bootnode would publish.
size_t ReadinessBuilder::FindHead(const std::shared_ptr<const ethereum::Chain>& chain,
                                  std::span<const Phase> phases) const {
  if (phases[0].entry.layer == ethereum::kConsensus) return chain->consensus->PhaseAt(unix_ms_);
  const ForkReader reader(chain, unix_ms_);
  std::vector<size_t> possible;
  for (size_t i = 0; i < phases.size(); ++i) {
    if (reader.PositionOf(phases[i].entry) == ForkState::kCurrent) possible.push_back(i);
  }
  size_t head = chain->execution->PhaseAt(unix_ms_);
  if (possible.size() < 2) return head;
  size_t most = kLeastForkVotes;
  for (const size_t i : possible) {
    const auto tally = tallies_.find(phases[i].key());
    if (tally == tallies_.end() || tally->second.CountSubnets() < most) continue;
    most = tally->second.CountSubnets();
    head = i;
  }
  return head;
}

void ReadinessBuilder::AddScheduled(const std::shared_ptr<const ethereum::Chain>& chain,
                                    uint8_t layer) {
  const std::vector<Phase> phases = Phase::AllOf(*chain, layer);
  const bool is_folder = chain == chain_;
  const auto has_nodes = [&](const Phase& phase) { return tallies_.contains(phase.key()); };
  if (phases.empty() || (!is_folder && std::ranges::none_of(phases, has_nodes))) return;
  const size_t head = FindHead(chain, phases);
  const bool name_is_taken = std::ranges::any_of(result_.chains, [&](const auto& each) {
    return each.name == chain->name && each.layer == layer;
  });
  Sorter sorter(chain.get(),
                {chain->name + (name_is_taken ? " (built in)" : ""), layer,
                 is_folder ? Readiness::kFolder : Readiness::kBuiltIn, phases[head].name},
                result_);

  // A chain may have forks that the folder or this release lacks. For a node at the current fork,
  // those can only come after it.
  const auto is_later = [&](const ForkEntry& entry) {
    return entry.next > (head > 0 ? phases[head - 1].entry.next : 0);
  };
  const auto passed = [&](const ForkEntry& entry) {
    return is_later(entry) && TimeOfNext(chain.get(), entry).value_or(ethereum::kNever) <= unix_ms_;
  };
  if (head + 1 < phases.size()) {
    sorter.SetNextFork(phases[head].entry, phases[head + 1].name);
  } else if (has_nodes(phases[head])) {
    const auto possible = [&](const ForkEntry& entry) { return is_later(entry) && !passed(entry); };
    sorter.SetNextFork(tallies_.at(phases[head].key()).GuessNextFork(possible), "");
  }

  for (size_t i = 0; i < phases.size(); ++i) {
    const auto taken = tallies_.extract(phases[i].key());
    if (!taken) continue;
    const ForkTally& tally = taken.mapped();
    result_.networks.push_back(i == head  ? sorter.SortCurrent(tally, passed, tally.Quorum())
                               : i < head ? sorter.SortBehind(tally, phases[i], phases[i + 1].name)
                                          : sorter.SortAhead(tally));
    result_.networks.back().name = NetworkNameOf(reader_, phases[i].entry);
  }
  result_.chains.push_back(std::move(sorter).Finish());
}

// With no schedule an epoch has no time. Its fork has passed once more subnets are at the digest
// that was announced than are left at the old one.
bool ReadinessBuilder::HasPassed(const ForkEntry& entry) const {
  if (const auto time = entry.NextUnixMs()) return *time <= unix_ms_;
  if (entry.next == ethereum::kNever || !entry.next_digest) return false;
  const auto after = tallies_.find({entry.layer, *entry.next_digest});
  if (after == tallies_.end()) return false;
  const size_t left = tallies_.at({entry.layer, entry.id}).CountSubnets();
  return after->second.CountSubnets() >= std::max(kLeastForkVotes, left + 1);
}

void ReadinessBuilder::AddUnnamed() {
  std::vector<const ForkTally*> by_size;
  by_size.reserve(tallies_.size());
  for (const auto& [key, tally] : tallies_) by_size.push_back(&tally);
  std::ranges::stable_sort(by_size, std::greater(), [](const ForkTally* tally) {
    return std::pair(tally->CountSubnets(), tally->nodes());
  });
  const auto passed = [this](const ForkEntry& entry) { return HasPassed(entry); };
  for (size_t i = 0; i < by_size.size(); ++i) {
    const ForkTally& tally = *by_size[i];
    const ForkEntry& any = tally.groups().begin()->first;
    Sorter sorter(nullptr, {any.NetworkText(), any.layer, Readiness::kPeers}, result_);
    sorter.SetNextFork(tally.GuessNextFork(std::not_fn(passed)), "");
    const bool listed = i < kMostSurveyNames;
    Readiness::Network network =
        sorter.SortCurrent(tally, passed, listed ? tally.Quorum() : SIZE_MAX);
    Readiness::Chain row = std::move(sorter).Finish();
    if (listed) {
      network.name = row.name;
      result_.networks.push_back(std::move(network));
      result_.chains.push_back(std::move(row));
    } else {
      ++result_.other_networks;
      result_.on_other_networks += tally.nodes();
    }
  }
}

}  // namespace kadgate::tools
