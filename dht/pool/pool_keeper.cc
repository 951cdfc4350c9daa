#include "dht/pool/pool_keeper.h"

namespace kadgate::dht {
namespace {

using std::chrono::seconds;

// In each turn, this many members are checked, and as many newcomers and stored nodes are tried. A
// full pool needs under half of that.
constexpr Duration kTurn = std::chrono::milliseconds(100);
constexpr int kChecksInATurn = 10;

// The longest wait before a check, by a member's level, which rises with each check that it passes.
// Where a fifth of the nodes leave each hour, the last keeps about 1.5% of the pool dead.
constexpr std::array<seconds, 5> kWaits = {seconds(2), seconds(8), seconds(30), seconds(120),
                                           seconds(600)};
constexpr uint8_t kNewcomersLevel = 2;

// A member is not served from its first silence on, and goes after one more than these.
constexpr std::array<seconds, 2> kWaitsAfterSilence = {seconds(5), seconds(60)};

// When nobody has answered for this long, silence is taken to be our own link's. It is then held
// against nobody, and turns are slow and short.
constexpr Duration kOfflineAfter = seconds(20);
constexpr Duration kTurnOffline = seconds(1);

constexpr size_t kMaxCandidates = 1024;

// Anyone can sign records that name a victim's address.
constexpr Rate kProbes = {.per_ip = 2, .per_subnet = 4};

}  // namespace

PoolKeeper::PoolKeeper(const PoolParts& parts)
    : parts_(parts),
      pool_(parts.pool),
      walker_(parts, [this](const Contact& peer) { return Nominate(peer); }),
      probes_(kProbes),
      timer_(parts.env.scheduler, [this] { Tick(); }) {}

absl::Status PoolKeeper::Configure(PoolOptions options) {
  if (parts_.config.client_only) {
    return absl::FailedPreconditionError("a client-only node keeps no pool");
  }
  if (options.capacity < 1 || options.capacity > kMaxCapacity) {
    return absl::InvalidArgumentError("a pool's capacity is from 1 to 20,000");
  }
  pool_.set_options(std::move(options));
  for (const NodeId& id : pool_.Regroup([this](const Record& each) { return GroupsOf(each); })) {
    Pool::Member& member = *pool_.Find(id);
    member.level = 0;
    Schedule(member, kWaits[0]);
  }
  pool_.active() ? walker_.Start() : walker_.Stop();
  parts_.table.ForEach([this](const Table::Entry& entry) { Nominate(entry.contact); });
  return absl::OkStatus();
}

void PoolKeeper::Restore(Archive archive) {
  archive_ = std::move(archive);
  Wake(parts_.env.now());
}

std::optional<uint8_t> PoolKeeper::GroupsOf(const Record& record) const {
  if (!pool_.active() || record.id() == parts_.table.local_id() ||
      wire::WhyOthersRefuse(record.encoded()) != nullptr) {
    return std::nullopt;
  }
  return pool_.options().groups_of(record);
}

bool PoolKeeper::online() const {
  return last_answer_ && parts_.env.now() - *last_answer_ < kOfflineAfter;
}

void PoolKeeper::OnAnswer(const Contact& peer) {
  if (!pool_.active()) return;
  if (!online() && timer_.running()) timer_.StartBy(parts_.env.now() + kTurn);
  last_answer_ = parts_.env.now();
  if (!peer.endpoint_in_record() || parts_.bans.IsBanned(peer.key())) return;
  Pool::Member* member = pool_.Find(peer.id());
  if (member == nullptr || peer.record.seq() > member->contact.record.seq()) {
    if (const auto admitted = parts_.gate.Check(peer)) Enter(*admitted);
  } else if (peer.record == member->contact.record) {
    member->failures = 0;
    pool_.SetListed(*member, true);
  }
}

void PoolKeeper::Enter(const Admitted& peer) {
  const Contact& contact = peer.contact();
  const auto groups = GroupsOf(contact.record);
  if (!groups) return pool_.Remove(contact.id());
  const bool is_new = pool_.Find(contact.id()) == nullptr;
  Pool::Member* member = pool_.Insert(peer, *groups);
  if (member == nullptr) return;
  member->failures = 0;
  if (is_new) {
    member->level = kNewcomersLevel;
    Schedule(*member, kWaits[member->level]);
  } else if (*groups != 0) {
    member->level = std::max(member->level, kNewcomersLevel);
  }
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
  if (member != nullptr && peer.record.seq() <= member->contact.record.seq()) return true;
  const auto groups = GroupsOf(peer.record);
  if (member == nullptr && (!groups || !pool_.HasRoomFor(peer, *groups))) return true;
  const IpAddress& ip = peer.endpoint.ip;
  if (pending_.contains(peer.id()) || candidates_.size() == kMaxCandidates ||
      (IsLimited(parts_.config.limits, ip) && !probes_.Take(ip, parts_.env.now()))) {
    return false;
  }
  pending_.insert(peer.id());
  candidates_.push_back(peer);
  Wake(parts_.env.now());
  return true;
}

// Between three quarters of `delay` and all of it, so that checks spread out.
void PoolKeeper::Schedule(Pool::Member& member, Duration delay) {
  const Environment& env = parts_.env;
  member.next_check = env.now() + delay - Duration(env.random.Below(delay.count() / 4 + 1));
  due_.push({member.next_check, member.contact.id()});
  Wake(member.next_check);
}

void PoolKeeper::Wake(Time at) { timer_.StartBy(std::max(at, next_tick_)); }

void PoolKeeper::Tick() {
  next_tick_ = parts_.env.now() + (online() ? kTurn : kTurnOffline);
  for (const auto next :
       {&PoolKeeper::CheckNext, &PoolKeeper::ProbeNext, &PoolKeeper::RestoreNext}) {
    for (int left = online() ? kChecksInATurn : 1; left > 0 && (this->*next)();) --left;
  }
  if (!candidates_.empty() || archive_) Wake(next_tick_);
  if (!due_.empty()) Wake(due_.top().at);
}

// Each of these three deals with one node, or returns false.

bool PoolKeeper::CheckNext() {
  while (!due_.empty() && due_.top().at <= parts_.env.now()) {
    const Due due = due_.top();
    due_.pop();
    Pool::Member* member = pool_.Find(due.id);
    if (member == nullptr || member->next_check != due.at) continue;
    member->level = std::min<size_t>(member->level + 1, kWaits.size() - 1);
    Schedule(*member, kWaits[member->level]);
    if (pending_.insert(due.id).second) Check(Contact(member->contact));
    return true;
  }
  return false;
}

bool PoolKeeper::ProbeNext() {
  if (candidates_.empty()) return false;
  Check(candidates_.front());
  candidates_.pop_front();
  return true;
}

bool PoolKeeper::RestoreNext() {
  if (stored_.empty() && archive_ && pool_.active()) {
    stored_ = archive_();
    std::ranges::reverse(stored_);
  }
  if (stored_.empty()) {
    archive_ = nullptr;
    return false;
  }
  const Record record = std::move(stored_.back());
  stored_.pop_back();
  const auto contact = parts_.addresses.Choose(record);
  if (!contact || !GroupsOf(record)) {
    if (pool_.on_change) pool_.on_change(record.id());
  } else if (pool_.Find(record.id()) == nullptr && pending_.insert(record.id()).second) {
    Check(*contact);
  }
  return true;
}

// It asks for the node's record, which costs no more packets than a PING, and follows a fork at
// once.
void PoolKeeper::Check(const Contact& peer) {
  const NodeId id = peer.id();
  if (!pool_.active() || parts_.bans.IsBanned(peer.key())) {
    pending_.erase(id);
    return pool_.Remove(id);
  }
  parts_.gate.AdmitEitherWay(peer, [this, id](const std::optional<Admitted>& admitted) {
    if (!admitted) return OnSilent(id);
    const Contact& asked = admitted->contact();
    parts_.client.FindNode(asked, {0}, {}, [this, asked](const NodesResult& result) {
      if (result.outcome != Outcome::kAnswered) return OnSilent(asked.id());
      pending_.erase(asked.id());
      if (result.records.empty() || result.records[0].seq() <= asked.record.seq()) return;
      if (const auto record = result.records[0].Verify()) OnNewRecord({*record, asked.endpoint});
    });
  });
}

void PoolKeeper::OnNewRecord(const Contact& peer) {
  if (peer.endpoint_in_record()) return OnAnswer(peer);
  const Pool::Member* member = pool_.Find(peer.id());
  if (member != nullptr && member->contact.record.seq() < peer.record.seq())
    pool_.Remove(peer.id());
  OnCaller(peer);
}

void PoolKeeper::OnSilent(const NodeId& id) {
  pending_.erase(id);
  Pool::Member* member = pool_.Find(id);
  if (member == nullptr) {
    if (online() && pool_.on_change) pool_.on_change(id);
    return;
  }
  if (online() && member->failures == kWaitsAfterSilence.size()) return pool_.Remove(id);
  pool_.SetListed(*member, false);
  Schedule(*member, online() ? kWaitsAfterSilence[member->failures++] : kWaitsAfterSilence.back());
}

}  // namespace kadgate::dht
