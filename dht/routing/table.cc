#include "dht/routing/table.h"

#include "base/check.h"
#include "wire/message.h"

namespace kadgate::dht {
namespace {

constexpr size_t kEnoughForALookup = 4;

size_t IndexOf(int distance) { return wire::kMaxDistance - distance; }

// Whether `news` may not replace `known`. Nothing that a discv4 node signs says where it is, and
// anybody can pass its packets on.
bool IsOutranked(const Contact& news, const Contact& known) {
  return news.record.seq() < known.record.seq();
}
bool IsOutranked(const Neighbour& news, const Neighbour& known) {
  return news.endpoint != known.endpoint;
}

std::optional<IpAddress> SecondAddress(const Contact& peer) {
  return wire::OtherAddress(peer.record, peer.endpoint.ip);
}
std::optional<IpAddress> SecondAddress(const Neighbour& /*peer*/) { return std::nullopt; }

bool IsRefused(const Contact& peer) {
  return wire::WhyOthersRefuse(peer.record.encoded()) != nullptr;
}
bool IsRefused(const Neighbour& /*peer*/) { return false; }

}  // namespace

bool Closer(const NodeId& target, const NodeId& a, const NodeId& b) {
  for (size_t i = 0; i < target.bytes.size(); ++i) {
    if (a.bytes[i] != b.bytes[i]) {
      return (a.bytes[i] ^ target.bytes[i]) < (b.bytes[i] ^ target.bytes[i]);
    }
  }
  return false;
}

template <typename Peer>
auto Buckets<Peer>::BucketAt(int distance) -> Bucket& {
  if (IndexOf(distance) >= buckets_.size()) buckets_.resize(IndexOf(distance) + 1);
  return buckets_[IndexOf(distance)];
}

template <typename Peer>
auto Buckets<Peer>::bucket(int distance) const -> std::span<const Entry> {
  if (IndexOf(distance) >= buckets_.size()) return {};
  return buckets_[IndexOf(distance)].entries;
}

template <typename Peer>
std::span<const Peer> Buckets<Peer>::replacements(int distance) const {
  if (IndexOf(distance) >= buckets_.size()) return {};
  return buckets_[IndexOf(distance)].replacements;
}

template <typename Peer>
auto Buckets<Peer>::Find(const NodeId& id) -> Entry* {
  const size_t index = IndexOf(LogDistance(local_, id));
  if (index >= buckets_.size()) return nullptr;
  const auto entry = std::ranges::find(buckets_[index].entries, id, &Entry::id);
  return entry == buckets_[index].entries.end() ? nullptr : &*entry;
}

template <typename Peer>
bool Buckets<Peer>::HasSubnetLimits(const IpAddress& ip) const {
  return ScopeOf(ip) == Scope::kPublic &&
         std::ranges::none_of(unlimited_, [&](const Subnet& each) { return each.Contains(ip); });
}

template <typename Peer>
wire::AddressKey Buckets<Peer>::KeyOf(const IpAddress& ip) const {
  return unlimited_.empty() || HasSubnetLimits(ip) ? wire::AddressKey(ip) : wire::AddressKey();
}

template <typename Peer>
wire::Candidate Buckets<Peer>::CandidateOf(const Peer& peer) const {
  const auto second = SecondAddress(peer);
  wire::Candidate candidate(peer.endpoint.ip, second);
  if (unlimited_.empty()) return candidate;
  candidate.first = KeyOf(peer.endpoint.ip);
  if (second) candidate.second = KeyOf(*second);
  return candidate;
}

template <typename Peer>
template <typename Test>
bool Buckets<Peer>::FewEnough(const NodeId& id, int in_bucket, int in_table,
                              const Test& test) const {
  const auto count_in = [&](std::span<const Entry> entries) {
    return std::ranges::count_if(
        entries, [&](const Entry& entry) { return test(entry.contact) && entry.id != id; });
  };
  ptrdiff_t all = 0;
  for (const Bucket& each : buckets_) all += count_in(each.entries);
  return all < in_table && count_in(bucket(LogDistance(local_, id))) < in_bucket;
}

// A second address has not answered, so few hosts may name it, and it never counts against an
// address that has. Its subnet counts only in IPv4: some providers have all their machines in one
// IPv6 /64.
template <typename Peer>
bool Buckets<Peer>::WithinSubnetLimits(const Peer& peer) const {
  const auto fits_subnet = [&](const IpAddress& ip, bool with_seconds) {
    // Whole bytes, so that the scan is a comparison of memory.
    const ByteView subnet = ip.bytes().first(SubnetOf(ip).bits() / 8);
    const auto is_inside = [&](const IpAddress& other) {
      return other.is_v4() == ip.is_v4() && Equal(other.bytes().first(subnet.size()), subnet);
    };
    return FewEnough(peer.id(), kMaxPerSubnetInBucket, kMaxPerSubnetInTable, [&](const Peer& each) {
      const auto second = with_seconds ? SecondAddress(each) : std::nullopt;
      return is_inside(each.endpoint.ip) || (second && is_inside(*second));
    });
  };
  if (!HasSubnetLimits(peer.endpoint.ip)) return true;
  if (!fits_subnet(peer.endpoint.ip, false)) return false;
  const Subnet host = HostOf(peer.endpoint.ip);
  const auto second = SecondAddress(peer);
  if (!second || !HasSubnetLimits(*second)) return true;
  return FewEnough(peer.id(), wire::kPlacesForANetwork, wire::kPlacesForANetwork,
                   [&](const Peer& each) {
                     return SecondAddress(each) == second && !host.Contains(each.endpoint.ip);
                   }) &&
         (!second->is_v4() || fits_subnet(*second, true));
}

template <typename Peer>
auto Buckets<Peer>::FindCrowded(const NodeId& newcomer, const IpAddress& ip, Time now) const
    -> const Entry* {
  const auto entries = bucket(LogDistance(local_, newcomer));
  if (entries.size() < kBucketSize || !HasSubnetLimits(ip)) return nullptr;
  const auto is_established = [&](const Entry& each) {
    return now - each.since >= wire::kEstablishedAfter;
  };
  const bool established_to_spare =
      std::cmp_greater(std::ranges::count_if(entries, is_established), kBucketSize / 2);
  std::array<uint32_t, kBucketSize> prefixes;
  for (size_t i = 0; i < kBucketSize; ++i) {
    prefixes[i] = KeyOf(entries[i].contact.endpoint.ip).prefix();
  }
  const Entry* found = nullptr;
  ptrdiff_t least = 1 + std::max<ptrdiff_t>(wire::kPlacesForANetwork,
                                            std::ranges::count(prefixes, KeyOf(ip).prefix()) + 1);
  for (size_t i = 0; i < kBucketSize; ++i) {  // The latest entry is the last.
    const ptrdiff_t crowd = std::ranges::count(prefixes, prefixes[i]);
    if (prefixes[i] == 0 || crowd < least) continue;
    if (is_established(entries[i]) && !established_to_spare) continue;
    found = &entries[i];
    least = crowd;
  }
  return found;
}

template <typename Peer>
auto Buckets<Peer>::Put(const Peer& contact, bool is_own) -> Entry* {
  const NodeId& id = contact.id();
  if (id == local_) return nullptr;
  Entry* entry = Find(id);
  if (entry != nullptr && !is_own && IsOutranked(contact, entry->contact)) return nullptr;
  Bucket& home = BucketAt(LogDistance(local_, id));
  if (entry == nullptr && home.entries.size() == kBucketSize) {
    PutReplacement(contact);
    return nullptr;
  }
  const bool unmoved = entry != nullptr && entry->contact.endpoint.ip == contact.endpoint.ip &&
                       SecondAddress(entry->contact) == SecondAddress(contact);
  if (!unmoved && !WithinSubnetLimits(contact)) {
    if (entry == nullptr || is_own || IsOutranked(entry->contact, contact)) Remove(id);
    return nullptr;
  }
  if (entry == nullptr) {
    std::erase_if(home.replacements, [&](const Peer& each) { return each.id() == id; });
    entry = &home.entries.emplace_back(Entry{.id = id, .contact = contact});
    ++size_;
  }
  entry->contact = contact;
  entry->scope = IsRefused(contact) ? Scope::kUnusable : ScopeOf(contact.endpoint.ip);
  KADGATE_INVARIANT(IsSound(LogDistance(local_, id)));
  return entry;
}

template <typename Peer>
void Buckets<Peer>::PutReplacement(const Peer& contact) {
  if (contact.id() == local_ || Find(contact.id()) != nullptr) return;
  std::vector<Peer>& list = BucketAt(LogDistance(local_, contact.id())).replacements;
  const auto known = std::ranges::find(list, contact.id(), &Peer::id);
  if (known != list.end()) {
    if (IsOutranked(contact, *known)) return;
    list.erase(known);
  }
  const Subnet subnet = SubnetOf(contact.endpoint.ip);
  const auto in_subnet = [&](const Peer& each) { return subnet.Contains(each.endpoint.ip); };
  if (HasSubnetLimits(contact.endpoint.ip) &&
      std::ranges::count_if(list, in_subnet) >= kMaxPerSubnetInBucket) {
    return;
  }
  if (list.size() == kMaxReplacements) list.erase(list.begin());
  list.push_back(contact);
  KADGATE_INVARIANT(IsSound(LogDistance(local_, contact.id())));
}

template <typename Peer>
std::optional<Peer> Buckets<Peer>::TakeReplacement(int distance) {
  std::vector<Peer>& list = BucketAt(distance).replacements;
  if (list.empty()) return std::nullopt;
  Peer contact = std::move(list.back());
  list.pop_back();
  return contact;
}

template <typename Peer>
bool Buckets<Peer>::Remove(const NodeId& id) {
  const NodeId gone = id;  // `id` may be part of what is erased.
  const size_t index = IndexOf(LogDistance(local_, gone));
  if (index >= buckets_.size()) return false;
  if (Entry* entry = Find(gone)) SetResponsive(*entry, true);
  Bucket& home = buckets_[index];
  std::erase_if(home.replacements, [&](const Peer& each) { return each.id() == gone; });
  const size_t removed = std::erase_if(home.entries, [&](const Entry& e) { return e.id == gone; });
  size_ -= removed;
  return removed != 0;
}

template <typename Peer>
std::vector<Peer> Buckets<Peer>::Closest(const NodeId& target, size_t count) const {
  std::vector<const Entry*> all;
  all.reserve(size_);
  for (const Bucket& each : buckets_) {
    for (const Entry& entry : each.entries) {
      if (entry.responsive) all.push_back(&entry);
    }
  }
  KADGATE_INVARIANT(all.size() == responsive());
  count = std::min(count, all.size());
  std::ranges::partial_sort(all, all.begin() + count, [&](const Entry* a, const Entry* b) {
    return Closer(target, a->id, b->id);
  });
  std::vector<Peer> closest;
  closest.reserve(count);
  for (size_t i = 0; i < count; ++i) closest.push_back(all[i]->contact);
  return closest;
}

template <typename Peer>
void Buckets<Peer>::SetResponsive(Entry& entry, bool responsive) {
  if (std::exchange(entry.responsive, responsive) != responsive)
    unresponsive_ += responsive ? -1 : 1;
}

template <typename Peer>
auto Buckets<Peer>::RandomEntry(crypto::Random& random) const -> const Entry* {
  size_t before = random.Below(std::max<size_t>(responsive(), 1));
  for (const Bucket& each : buckets_) {
    for (const Entry& entry : each.entries) {
      if (entry.responsive && before-- == 0) return &entry;
    }
  }
  return nullptr;
}

template <typename Peer>
auto Buckets<Peer>::FindExpendable(const NodeId& newcomer) const -> const Entry* {
  const auto entries = bucket(LogDistance(local_, newcomer));
  if (unresponsive_ == 0 || entries.size() < kBucketSize ||
      std::cmp_greater_equal(std::ranges::count(entries, true, &Entry::responsive),
                             kEnoughForALookup)) {
    return nullptr;
  }
  return &*std::ranges::find(entries.rbegin(), entries.rend(), false, &Entry::responsive);
}

// The bucket is within its bounds, and its latest entry and replacement are in it once each.
template <typename Peer>
bool Buckets<Peer>::IsSound(int distance) const {
  const auto entries = bucket(distance);
  const auto spares = replacements(distance);
  const auto is_in_place = [&](const NodeId& id) {
    return LogDistance(local_, id) == distance &&
           std::ranges::count(entries, id, &Entry::id) +
                   std::ranges::count(spares, id, &Peer::id) ==
               1;
  };
  return entries.size() <= kBucketSize && spares.size() <= kMaxReplacements &&
         unresponsive_ <= size_ && (entries.empty() || is_in_place(entries.back().id)) &&
         (spares.empty() || is_in_place(spares.back().id()));
}

template class Buckets<Contact>;
template class Buckets<Neighbour>;

}  // namespace kadgate::dht
