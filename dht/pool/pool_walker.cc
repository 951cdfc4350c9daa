#include "dht/pool/pool_walker.h"

namespace kadgate::dht {
namespace {

// Between requests. The pause halves after a reply with a record that is new, and grows by a tenth
// after one without, so it stays short until about 99% of what it meets is known.
constexpr Duration kShortestPause = std::chrono::milliseconds(100);
constexpr Duration kLongestPause = std::chrono::seconds(10);

// One node can add few leads, and one step in so many starts afresh from our table, so that no
// group of nodes can keep the walk among themselves.
constexpr size_t kMaxLeads = 256;
constexpr size_t kLeadsFromOneReply = 4;
constexpr uint64_t kStepsPerFreshStart = 8;
constexpr Rate kVisits = {.per_ip = 1, .per_subnet = 2};

// 1 MB, for about as many records as Ethereum's network has, the dead ones included.
constexpr size_t kSeenCells = 1 << 18;
constexpr Duration kForgetAfter = std::chrono::hours(1);

// The last bytes of the signature, which differ for each of a node's records.
uint64_t FingerprintOf(const wire::UnverifiedRecord& record) {
  return LoadBigEndian(record.encoded().subspan(60, 8)) ^
         LoadBigEndian(ByteView(record.id().bytes).last(8));
}

}  // namespace

PoolWalker::PoolWalker(const PoolParts& parts, Finding on_found)
    : parts_(parts),
      on_found_(std::move(on_found)),
      visits_(kVisits),
      timer_(parts.env.scheduler, [this] { Step(); }) {}

void PoolWalker::Start() {
  seen_.assign(kSeenCells, 0);
  forget_at_ = parts_.env.now() + kForgetAfter;
  pause_ = kShortestPause;
  timer_.Start(pause_);
}

void PoolWalker::Stop() {
  timer_.Stop();
  seen_ = {};
  leads_.clear();
}

void PoolWalker::Step() {
  if (parts_.env.now() >= forget_at_) Start();
  const auto stop = NextStop();
  timer_.Start(pause_);
  if (!stop || parts_.bans.IsBanned(stop->key())) return;
  const IpAddress& ip = stop->endpoint.ip;
  if (IsLimited(parts_.config.limits, ip) && !visits_.Take(ip, parts_.env.now())) return;
  parts_.gate.AdmitEitherWay(*stop, [this](const std::optional<Admitted>& admitted, const Denial&) {
    if (!admitted) return;
    parts_.client.FindNode(admitted->contact(), Question(), {.attempts = 1},
                           [this](const NodesResult& reply) { OnReply(reply); });
  });
}

std::optional<Contact> PoolWalker::NextStop() {
  crypto::Random& random = parts_.env.random;
  if (!leads_.empty() && random.Below(kStepsPerFreshStart) != 0) {
    std::swap(leads_[random.Below(leads_.size())], leads_.back());
    const Lead lead = std::move(leads_.back());
    leads_.pop_back();
    if (const auto record = lead.record.Verify()) return Contact{*record, lead.endpoint};
  }
  const Table::Entry* entry = parts_.table.RandomEntry(random);
  return entry != nullptr ? std::optional(entry->contact) : std::nullopt;
}

// A new node is listed only by its neighbours, and the far buckets carry the walk elsewhere.
wire::DistanceList PoolWalker::Question() {
  crypto::Random& random = parts_.env.random;
  const int first = random.Below(2) == 0 ? LogDistance({}, {random.Array<32>()}) : kNearestBucket;
  wire::DistanceList distances;
  for (int distance = first; distance <= wire::kMaxDistance; ++distance) distances.Add(distance);
  return distances;
}

void PoolWalker::OnReply(const NodesResult& reply) {
  if (seen_.empty() || (reply.outcome != Outcome::kAnswered && reply.records.empty())) return;
  crypto::Random& random = parts_.env.random;
  bool news = false;
  size_t to_keep = kLeadsFromOneReply;
  size_t left = reply.records.size();
  for (const wire::UnverifiedRecord& record : reply.records) {
    const bool keep = random.Below(left--) < to_keep;
    const auto endpoint = parts_.addresses.ChooseRelayed(record, reply.source);
    if (!endpoint || record.id() == parts_.table.local_id()) continue;
    const Lead lead{record, *endpoint};
    news |= Report(lead);
    if (!keep) continue;
    --to_keep;
    if (leads_.size() < kMaxLeads) {
      leads_.push_back(lead);
    } else {
      leads_[random.Below(kMaxLeads)] = lead;
    }
  }
  pause_ = std::clamp(news ? pause_ / 2 : pause_ * 11 / 10, kShortestPause, kLongestPause);
  timer_.StartBy(parts_.env.now() + pause_);
}

// Only a genuine record is remembered, so a forgery cannot hide the real one.
bool PoolWalker::Report(const Lead& lead) {
  const uint64_t fingerprint = FingerprintOf(lead.record);
  uint32_t& cell = seen_[fingerprint % kSeenCells];
  if (cell == fingerprint >> 32) return false;
  const auto record = lead.record.Verify();
  if (!record || !on_found_({*record, lead.endpoint})) return false;
  // Two records that share a cell would be news for ever.
  return std::exchange(cell, fingerprint >> 32) == 0;
}

}  // namespace kadgate::dht
