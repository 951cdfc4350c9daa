#include "dht/pool/prefixes.h"

namespace kadgate::dht {
namespace {

using Entries = std::span<const Prefixes::Entry>;

// Of a key.
constexpr int kBitsBelowSubnet = 16;
constexpr int kBitsBelowHost = 0;

constexpr size_t kLargest = 16;

// Any caller makes a full pool look for room.
constexpr int kMaxCrowdsTried = 64;

Entries RunOf(Entries entries, wire::AddressKey key, int ignored_bits) {
  return std::ranges::equal_range(
      entries, key.host() >> ignored_bits, {},
      [&](const Prefixes::Entry& each) { return each.key.host() >> ignored_bits; });
}

}  // namespace

Entries Prefixes::InPrefix(uint32_t prefix) const {
  const auto found = prefixes_.find(prefix);
  return found == prefixes_.end() ? Entries() : found->second.entries;
}

Entries Prefixes::InSubnet(wire::AddressKey key) const {
  return RunOf(InPrefix(key.prefix()), key, kBitsBelowSubnet);
}

Entries Prefixes::OnHost(wire::AddressKey key) const {
  return RunOf(InPrefix(key.prefix()), key, kBitsBelowHost);
}

void Prefixes::Add(PoolMember& member) {
  const wire::AddressKey key = member.candidate.first;
  Prefix& prefix = prefixes_[key.prefix()];
  const auto place = std::ranges::upper_bound(prefix.entries, key.host(), {},
                                              [](const Entry& each) { return each.key.host(); });
  prefix.entries.insert(place, {key, &member});
  prefix.newcomers += member.candidate.established ? 0 : 1;
  OnResize(key.prefix(), prefix, prefix.entries.size() - 1);
}

void Prefixes::Remove(PoolMember& member) {
  const uint32_t key = member.candidate.first.prefix();
  Prefix& prefix = prefixes_.at(key);
  prefix.entries.erase(std::ranges::find(prefix.entries, &member, &Entry::member));
  prefix.newcomers -= member.candidate.established ? 0 : 1;
  OnResize(key, prefix, prefix.entries.size() + 1);
  if (prefix.entries.empty()) prefixes_.erase(key);
}

void Prefixes::OnResize(uint32_t key, Prefix& prefix, size_t before) {
  const size_t size = prefix.entries.size();
  crowds_.erase({before, key});
  if (size > 1) crowds_.insert({size, key});
  if (before == 1 && size == 2) {
    prefix.place = shared_.size();
    shared_.push_back(key);
  } else if (before == 2 && size == 1) {
    prefixes_.at(shared_.back()).place = prefix.place;
    shared_[prefix.place] = shared_.back();
    shared_.pop_back();
  }
  DrawTurn(prefix);
}

// A new turn misses the cache several times, so only every other reply brings one. Half of those go
// round all shared prefixes. The others go round the largest, whose members would wait longest.
void Prefixes::OnReply() {
  if (shared_.empty() || ++replies_ % 2 != 0) return;
  const size_t round = replies_ / 4;
  const uint32_t key =
      replies_ % 4 == 0
          ? shared_[round % shared_.size()]
          : std::next(crowds_.rbegin(), round % std::min(crowds_.size(), kLargest))->prefix;
  DrawTurn(prefixes_.at(key));
}

void Prefixes::DrawTurn(Prefix& prefix) {
  for (PoolMember*& member : prefix.on_turn) {
    if (member != nullptr) set_turn_(*std::exchange(member, nullptr), false);
  }
  if (prefix.entries.empty()) return;
  const Entries host = DrawRun(DrawRun(prefix.entries, kBitsBelowSubnet), kBitsBelowHost);
  const size_t first = random_.Below(host.size());
  prefix.on_turn[0] = host[first].member;
  for (size_t i = 1; i < host.size() && prefix.on_turn[1] == nullptr; ++i) {
    PoolMember* other = host[(first + i) % host.size()].member;
    const uint8_t groups = prefix.on_turn[0]->groups();
    if (other->groups() != groups && (other->groups() & groups) == 0) prefix.on_turn[1] = other;
  }
  for (PoolMember* member : prefix.on_turn) {
    if (member != nullptr) set_turn_(*member, true);
  }
}

// One subnet or host, each with the same chance: a random entry counts only if it is the first of
// its run. No run is longer than a subnet's limit, so that takes few tries.
Entries Prefixes::DrawRun(Entries entries, int ignored_bits) {
  const auto run_of = [&](size_t i) { return entries[i].key.host() >> ignored_bits; };
  if (run_of(0) == run_of(entries.size() - 1)) return entries;
  size_t first = random_.Below(entries.size());
  while (first > 0 && run_of(first - 1) == run_of(first)) first = random_.Below(entries.size());
  size_t end = first + 1;
  while (end < entries.size() && run_of(end) == run_of(first)) ++end;
  return entries.subspan(first, end - first);
}

Prefixes::Crowd Prefixes::Largest() const {
  if (!crowds_.empty()) return *crowds_.rbegin();
  uint32_t lowest = UINT32_MAX;
  for (const auto& [key, prefix] : prefixes_) lowest = std::min(lowest, key);
  return {prefixes_.empty() ? 0U : 1U, lowest};
}

std::optional<uint32_t> Prefixes::FindCrowd(size_t size, bool established_may_go) const {
  auto crowd = crowds_.rbegin();
  for (int i = 0; i < kMaxCrowdsTried && crowd != crowds_.rend() && crowd->size > size;
       ++i, ++crowd) {
    if (established_may_go || prefixes_.at(crowd->prefix).newcomers > 0) return crowd->prefix;
  }
  return std::nullopt;
}

const PoolMember& Prefixes::LeastNeeded(uint32_t prefix) const {
  const PoolMember* least = InPrefix(prefix).front().member;
  std::tuple<bool, size_t, Time> highest{};
  for (Entries rest = InPrefix(prefix); !rest.empty();) {
    size_t size = 1;
    while (size < rest.size() && rest[size].key.subnet() == rest[0].key.subnet()) ++size;
    for (const auto& [key, member] : rest.first(size)) {
      const std::tuple rank(!member->candidate.established, size, member->since);
      if (rank > highest) std::tie(highest, least) = std::pair(rank, member);
    }
    rest = rest.subspan(size);
  }
  return *least;
}

}  // namespace kadgate::dht
