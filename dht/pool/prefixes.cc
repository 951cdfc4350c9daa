#include "dht/pool/prefixes.h"

namespace kadgate::dht {
namespace {

using Entries = std::span<const Prefixes::Entry>;

// Of a key.
constexpr int kBitsBelowSubnet = 16;
constexpr int kBitsBelowHost = 0;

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
  OnResize(key.prefix(), prefix, prefix.entries.size() - 1);
}

void Prefixes::Remove(PoolMember& member) {
  const uint32_t key = member.candidate.first.prefix();
  Prefix& prefix = prefixes_.at(key);
  prefix.entries.erase(std::ranges::find(prefix.entries, &member, &Entry::member));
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

void Prefixes::PassOneTurn() {
  if (shared_.empty()) return;
  next_ = (next_ + 1) % shared_.size();
  DrawTurn(prefixes_.at(shared_[next_]));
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

const PoolMember& Prefixes::LeastNeeded(uint32_t prefix) const {
  Entries fullest;
  for (Entries rest = InPrefix(prefix); !rest.empty();) {
    size_t size = 1;
    while (size < rest.size() && rest[size].key.subnet() == rest[0].key.subnet()) ++size;
    if (size > fullest.size()) fullest = rest.first(size);
    rest = rest.subspan(size);
  }
  return *std::ranges::max(fullest, {}, [](const Entry& each) {
            return each.member->since;
          }).member;
}

}  // namespace kadgate::dht
