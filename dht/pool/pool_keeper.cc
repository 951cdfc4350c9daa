#include "dht/pool/pool_keeper.h"

#include "base/check.h"
#include "dht/routing/table_keeper.h"

namespace kadgate::dht {
namespace {

using std::chrono::seconds;

// In each turn, this many members are checked, and as many newcomers and stored nodes are tried. A
// full pool needs under half of that.
constexpr Duration kTurn = std::chrono::milliseconds(100);
constexpr int kChecksInATurn = 10;
constexpr Duration kCheckCost = kTurn / kChecksInATurn;

// The longest wait before a check, by a member's level, which rises with each check that it passes.
// Where a fifth of the nodes leave each hour, the last keeps about 1.5% of the pool dead.
constexpr std::array<seconds, 5> kWaits = {seconds(2), seconds(8), seconds(30), seconds(120),
                                           seconds(600)};
constexpr uint8_t kNewcomersLevel = 2;

// A member is not served from its first missed check on, so there is no hurry to remove it.
constexpr Revalidator::Policy kPoolPolicy = {.attempts = kTablePolicy.attempts,
                                             .misses = 3,
                                             .false_death = 1e-6,
                                             .retry_gaps = {seconds(5), seconds(60)},
                                             .jitter_parts = 4,
                                             .grain = kTurn};

// When nobody has answered for this long, turns are slow and short.
constexpr Duration kOfflineAfter = seconds(20);
constexpr Duration kTurnOffline = seconds(1);

constexpr size_t kMaxCandidates = 1024;

// A member with two addresses is asked this often at the one that its checks do not go to.
constexpr Duration kBetweenFamilyChecks = std::chrono::hours(1);
static_assert(2 * kBetweenFamilyChecks < Pool::kAnswerCountsFor);

// Anyone can sign records that name a victim's address.
constexpr Rate kProbes = {.per_ip = 2, .per_subnet = 4};

}  // namespace

PoolKeeper::PoolKeeper(const PoolParts& parts)
    : parts_(parts),
      pool_(parts.pool),
      walker_(parts, [this](const Contact& peer) { return Nominate(peer); }),
      revalidator_(parts.liveness, kPoolPolicy, *this),
      probes_(kProbes),
      timer_(parts.env.scheduler, [this] { Tick(); }) {
  pool_.on_remove = [this](const NodeId& id) { revalidator_.Remove(id); };
}

absl::Status PoolKeeper::Configure(PoolOptions options) {
  if (parts_.config.client_only) {
    return absl::FailedPreconditionError("a client-only node keeps no pool");
  }
  if (options.capacity < 1 || options.capacity > kMaxCapacity) {
    return absl::InvalidArgumentError("a pool's capacity is from 1 to 20,000");
  }
  pool_.set_options(std::move(options));
  for (const NodeId& id : pool_.Regroup([this](const Record& each) { return GroupsOf(each); })) {
    pool_.Find(id)->level = 0;
    revalidator_.CheckWithin(id, GapFor(id));
  }
  pool_.active() ? walker_.Start() : walker_.Stop();
  parts_.table.ForEach([this](const Table::Entry& entry) { Nominate(entry.contact); });
  return absl::OkStatus();
}

void PoolKeeper::Restore(Archive archive) {
  archive_ = std::move(archive);
  Wake();
}

std::optional<uint8_t> PoolKeeper::GroupsOf(const Record& record) const {
  if (!pool_.active() || record.id() == parts_.table.local_id() ||
      wire::WhyOthersRefuse(record.encoded()) != nullptr) {
    return std::nullopt;
  }
  return pool_.options().groups_of(record);
}

bool PoolKeeper::online() const { return parts_.liveness.link.AnyAnsweredWithin(kOfflineAfter); }

bool PoolKeeper::IsNews(const Contact& peer, const Pool::Member& member) const {
  return peer.record != member.contact.record &&
         Supersedes(peer, parts_.client.IsOwnRecord(peer), member.contact);
}

void PoolKeeper::OnAnswer(const Contact& peer) {
  if (!pool_.active()) return;
  if (timer_.running()) timer_.StartBy(parts_.env.now() + kTurn);
  if (!peer.endpoint_in_record() || parts_.bans.IsBanned(peer.key())) return;
  Pool::Member* member = pool_.Find(peer.id());
  const bool has_moved = member != nullptr && peer.record == member->contact.record &&
                         pool_.MovesTo(*member, peer.endpoint.ip);
  if (member == nullptr || IsNews(peer, *member) || has_moved) {
    if (const auto admitted = parts_.gate.Check(peer)) Enter(*admitted);
  } else if (peer.record == member->contact.record) {
    pool_.NoteAnswer(*member, peer.endpoint.ip);
    revalidator_.NoteAnswer(peer.id(), peer.endpoint.ip);
  }
}

void PoolKeeper::OnSilence(const Contact& peer) {
  const Pool::Member* member = pool_.Find(peer.id());
  if (member != nullptr && member->listed && member->contact.endpoint == peer.endpoint) {
    revalidator_.CheckWithin(peer.id(), {});
  }
}

void PoolKeeper::Enter(const Admitted& peer) {
  const Contact& contact = peer.contact();
  const auto groups = GroupsOf(contact.record);
  if (!groups) return pool_.Remove(contact.id());
  const bool is_new = pool_.Find(contact.id()) == nullptr;
  Pool::Member* member = pool_.Insert(peer, *groups, is_new ? StoredAgeOf(contact) : Duration());
  if (member == nullptr) return;
  if (is_new || *groups != 0) member->level = std::max(member->level, kNewcomersLevel);
  if (is_new) {
    revalidator_.Add(contact.id(), contact.endpoint.ip, GapFor(contact.id()));
  } else {
    revalidator_.NoteAnswer(contact.id(), contact.endpoint.ip);
  }
  KADGATE_INVARIANT(revalidator_.size() == pool_.size());
}

// Asked for every newcomer, since a stored node may well call before its turn to be tried.
Duration PoolKeeper::StoredAgeOf(const Contact& peer) const {
  const auto stored = archive_.age_of ? archive_.age_of(peer.id()) : std::nullopt;
  if (!stored) return {};
  const uint64_t now = parts_.env.scheduler.unix_ms();
  if (!SubnetOf(stored->ip).Contains(peer.endpoint.ip) || stored->since_unix_ms > now) return {};
  return std::chrono::milliseconds(now - stored->since_unix_ms);
}

// An asker is first given those that have answered in its own family. Without this, an asker over
// IPv6 would get only nodes that have no IPv4.
void PoolKeeper::CheckOtherFamily(Pool::Member& member) {
  const Time now = parts_.env.now();
  const auto other = parts_.addresses.OtherWay(member.contact);
  if (!other || !parts_.gate.is_open() || now < member.next_family_check) return;
  const bool v4 = other->endpoint.ip.is_v4();
  const Contact peer = member.last_answer[v4] < member.last_answer[!v4] ? *other : member.contact;
  if (parts_.bans.IsBanned(peer.key()) || !MayProbe(peer.endpoint.ip)) return;
  member.next_family_check = now + kBetweenFamilyChecks;
  parts_.client.Ping(peer, {.either_family = false}, [](const PingResult&) {});
}

bool PoolKeeper::MayProbe(const IpAddress& ip) {
  return !IsLimited(parts_.config.limits, ip) || probes_.Take(ip, parts_.env.now());
}

void PoolKeeper::OnCaller(const Contact& peer) {
  if (!pool_.active()) return;
  const auto endpoint =
      peer.endpoint_in_record()
          ? peer.endpoint
          : parts_.addresses.ChooseRelayed(wire::UnverifiedRecord(peer.record), peer.endpoint.ip);
  if (endpoint) Nominate({peer.record, *endpoint});
}

// Returns false if the node might be worth trying, but not now.
bool PoolKeeper::Nominate(const Contact& peer) {
  const Pool::Member* member = pool_.Find(peer.id());
  if (member != nullptr && !IsNews(peer, *member)) return true;
  const auto groups = GroupsOf(peer.record);
  if (member == nullptr && (!groups || !pool_.HasRoomFor(peer, *groups))) return true;
  if (pending_.contains(peer.id()) || candidates_.size() == kMaxCandidates ||
      !MayProbe(peer.endpoint.ip)) {
    return false;
  }
  pending_.insert(peer.id());
  candidates_.push_back(peer);
  Wake();
  return true;
}

Duration PoolKeeper::GapFor(const NodeId& id) { return kWaits[pool_.Find(id)->level]; }

bool PoolKeeper::HasRoom() { return checks_.HasRoom(parts_.env.now(), kTurn - kCheckCost); }

Time PoolKeeper::NextTurn() { return checks_.NextOpening(kTurn - kCheckCost); }

void PoolKeeper::Probe(const NodeId& id, const Revalidator::Check& check) {
  checks_.Spend(parts_.env.now(), kCheckCost);
  Ask(Contact(pool_.Find(id)->contact), check.attempts, [this, id](Result result) {
    Pool::Member* member = pool_.Find(id);
    if (member != nullptr && result == Result::kAnswered) {
      member->level = std::min<size_t>(member->level + 1, kWaits.size() - 1);
      CheckOtherFamily(*member);
    }
    revalidator_.Finish(id, result);
  });
}

void PoolKeeper::Wake() { timer_.StartBy(std::max(parts_.env.now(), next_tick_)); }

void PoolKeeper::Tick() {
  next_tick_ = parts_.env.now() + (online() ? kTurn : kTurnOffline);
  for (const auto next : {&PoolKeeper::ProbeNext, &PoolKeeper::RestoreNext}) {
    for (int left = online() ? kChecksInATurn : 1; left > 0 && (this->*next)();) --left;
  }
  if (!candidates_.empty() || archive_.next) Wake();
}

// Each of these two deals with one node, or returns false.

bool PoolKeeper::ProbeNext() {
  if (candidates_.empty()) return false;
  Try(candidates_.front());
  candidates_.pop_front();
  return true;
}

bool PoolKeeper::RestoreNext() {
  if (stored_.empty() && archive_.next && pool_.active()) {
    stored_ = archive_.next();
    std::ranges::reverse(stored_);
  }
  if (stored_.empty()) {
    archive_.next = nullptr;
    return false;
  }
  const Record record = std::move(stored_.back());
  stored_.pop_back();
  const auto contact = parts_.addresses.Choose(record);
  if (!contact || !GroupsOf(record)) {
    if (pool_.on_change) pool_.on_change(record.id());
  } else if (pool_.Find(record.id()) == nullptr && pending_.insert(record.id()).second) {
    Try(*contact);
  }
  return true;
}

// A stored node is given up only if its route works, or our own outage would empty the archive.
void PoolKeeper::Try(const Contact& newcomer) {
  Ask(newcomer, kPoolPolicy.attempts.least,
      [this, id = newcomer.id(), ip = newcomer.endpoint.ip](Result result) {
        pending_.erase(id);
        if (result != Result::kSilent) return;
        if (pool_.Find(id) != nullptr) return revalidator_.CheckWithin(id, {});
        if (pool_.on_change && parts_.liveness.link.AnsweredWithin(ip, kOfflineAfter))
          pool_.on_change(id);
      });
}

// It asks for the node's record, which costs no more packets than a PING, and follows a fork at
// once.
void PoolKeeper::Ask(const Contact& peer, int attempts, std::function<void(Result)> done) {
  if (!pool_.active() || parts_.bans.IsBanned(peer.key())) {
    pool_.Remove(peer.id());
    return done(Result::kBusy);
  }
  parts_.gate.AdmitEitherWay(peer, [this, peer, attempts, done = std::move(done)](
                                       const std::optional<Admitted>& admitted,
                                       const Denial& denial) {
    if (!admitted) {
      if (denial.cause == Denial::Cause::kNotMember) pool_.Remove(peer.id());
      return done(Revalidator::ResultOf(denial));
    }
    const Contact& asked = admitted->contact();
    parts_.client.FindNode(
        asked, {0}, {.attempts = attempts}, [this, asked, done](const NodesResult& result) {
          done(Revalidator::ResultOf(result.outcome));
          if (result.records.empty() || Equal(result.records[0].encoded(), asked.record.encoded()))
            return;
          if (const auto record = result.records[0].Verify())
            OnNewRecord({*record, asked.endpoint});
        });
  });
}

void PoolKeeper::OnNewRecord(const Contact& peer) {
  if (peer.endpoint_in_record()) return OnAnswer(peer);
  const Pool::Member* member = pool_.Find(peer.id());
  if (member != nullptr && IsNews(peer, *member)) pool_.Remove(peer.id());
  OnCaller(peer);
}

}  // namespace kadgate::dht
