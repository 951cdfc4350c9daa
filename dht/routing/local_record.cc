#include "dht/routing/local_record.h"

namespace kadgate::dht {
namespace {

constexpr Duration kVoteLifetime = std::chrono::minutes(5);
constexpr size_t kMaxVotes = 32;

// From different subnets. A peer on our own LAN is believed alone.
constexpr ptrdiff_t kMinPublicVotes = 3;

// The winner needs more than this many times the votes of all others together. Two ports that take
// turns, as behind some NATs, then never trade places.
constexpr ptrdiff_t kMargin = 3;

absl::Status CheckName(const std::string& name) {
  for (const char* reserved : {"id", "secp256k1", "ip", "udp", "ip6", "udp6"}) {
    if (name == reserved) {
      return absl::InvalidArgumentError(
          "the record key \"" + name + "\" is set by the node; to choose an address, advertise it");
    }
  }
  return name.empty() ? absl::InvalidArgumentError("a record key cannot be empty")
                      : absl::OkStatus();
}

wire::RecordEntries EntriesOf(const Record& record) {
  wire::RecordEntries entries;
  for (const auto& [name, value] : record.Entries()) entries.emplace(name, ToBytes(value));
  entries.erase("id");
  entries.erase("secp256k1");
  return entries;
}

std::optional<Endpoint> EndpointIn(const Record& record, const IpAddress& family) {
  return family.is_v4() ? record.udp4() : record.udp6();
}

// The clock keeps the number rising even when the previous record is lost.
absl::StatusOr<Record> Successor(const crypto::PrivateKey& key,
                                 const std::optional<Record>& previous,
                                 const wire::RecordEntries& entries, uint64_t unix_ms) {
  if (previous && EntriesOf(*previous) == entries) return *previous;
  return wire::SignRecord(key, std::max(unix_ms, previous ? previous->seq() + 1 : 1), entries);
}

}  // namespace

std::optional<Endpoint> AddressVotes::Add(const Contact& voter, const Endpoint& observed,
                                          const std::optional<Endpoint>& current, Time now) {
  // A peer on our LAN sees a private address, which says nothing against a public one.
  const Scope scope = ScopeOf(observed.ip);
  const bool public_voter = ScopeOf(voter.endpoint.ip) == Scope::kPublic;
  if (observed.port == 0 || scope != ScopeOf(voter.endpoint.ip) || scope < Scope::kLoopback ||
      (current && scope < ScopeOf(current->ip))) {
    return std::nullopt;
  }
  const Subnet subnet = SubnetOf(voter.endpoint.ip);
  std::erase_if(votes_, [&](const Vote& vote) {
    return now - vote.cast >= kVoteLifetime || vote.voter == voter.id() ||
           (public_voter && vote.subnet == subnet);
  });
  if (votes_.size() == kMaxVotes) votes_.erase(votes_.begin());
  votes_.push_back({voter.id(), subnet, observed, now});
  if (observed == current) return std::nullopt;

  const ptrdiff_t in_favour = std::ranges::count(votes_, observed, &Vote::observed);
  const ptrdiff_t against = std::ranges::count_if(votes_, [&](const Vote& vote) {
    return vote.observed != observed && ScopeOf(vote.observed.ip) == scope;
  });
  // A first address only has to lead; it replaces nothing that works in this scope.
  const bool first = !current || ScopeOf(current->ip) < scope;
  if (in_favour < (first && !public_voter ? 1 : kMinPublicVotes)) return std::nullopt;
  return in_favour > (first ? 1 : kMargin) * against ? std::optional(observed) : std::nullopt;
}

bool AddressVotes::scarce(Time now) const {
  return std::ranges::count_if(votes_, [&](const Vote& vote) {
           return now - vote.cast < kVoteLifetime;
         }) < 2 * kMinPublicVotes;
}

absl::StatusOr<Record> LocalRecord::First(const crypto::PrivateKey& key, const Config& config,
                                          uint64_t unix_ms) {
  std::optional<Record> previous = config.previous_record;
  if (previous && previous->id() != wire::NodeIdOf(key.public_key())) previous.reset();
  wire::RecordEntries entries = config.entries;
  for (const auto& [name, value] : entries) {
    if (absl::Status status = CheckName(name); !status.ok()) return status;
  }
  for (const auto& [endpoint, fixed] : config.addresses) {
    if (config.client_only) break;
    // What peers voted for last time beats a guess that they could not reach.
    const auto learned = previous ? EndpointIn(*previous, endpoint.ip) : std::nullopt;
    const bool keep = !fixed && learned && ScopeOf(learned->ip) > ScopeOf(endpoint.ip);
    const Endpoint& chosen = keep ? *learned : endpoint;
    if (ScopeOf(chosen.ip) != Scope::kUnusable) wire::SetEndpoint(entries, chosen);
  }
  return Successor(key, previous, entries, unix_ms);
}

absl::Status LocalRecord::Publish(const wire::RecordEntries& entries) {
  auto next = Successor(key_, record_, entries, clock_.unix_ms());
  if (!next.ok() || *next == record_) return next.status();
  record_ = *std::move(next);
  if (on_change) on_change();
  return absl::OkStatus();
}

absl::Status LocalRecord::Set(const std::string& name, const std::optional<Bytes>& value) {
  if (absl::Status status = CheckName(name); !status.ok()) return status;
  wire::RecordEntries entries = EntriesOf(record_);
  entries.erase(name);
  if (value) entries[name] = *value;
  return Publish(entries);
}

bool LocalRecord::LearnsAddress(const IpAddress& ip) const {
  return !config_.client_only &&
         std::ranges::none_of(config_.addresses, [&](const LocalAddress& address) {
           return address.fixed && address.endpoint.ip.is_v4() == ip.is_v4();
         });
}

bool LocalRecord::WantsVotes(const IpAddress& ip) const {
  return LearnsAddress(ip) && votes_[ip.is_v4()].scarce(clock_.now());
}

void LocalRecord::OnVote(const Contact& voter, const Endpoint& observed) {
  if (observed.ip.is_v4() != voter.endpoint.ip.is_v4() || !LearnsAddress(observed.ip)) return;
  const auto winner = votes_[observed.ip.is_v4()].Add(
      voter, observed, EndpointIn(record_, observed.ip), clock_.now());
  if (!winner) return;
  wire::RecordEntries entries = EntriesOf(record_);
  wire::SetEndpoint(entries, *winner);
  Publish(entries).IgnoreError();  // A record too full for another address stays as it is.
}

}  // namespace kadgate::dht
