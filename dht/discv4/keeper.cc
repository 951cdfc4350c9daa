#include "dht/discv4/keeper.h"

#include "base/check.h"
#include "dht/routing/table_keeper.h"
#include "dht/sample.h"

namespace kadgate::dht::discv4 {
namespace {

using std::chrono::seconds;
using Preference = Neighbour::Preference;

constexpr size_t kMaxSeeds = 1024;
constexpr size_t kMaxProbes = 64;
constexpr size_t kMaxRecordRequests = 128;
constexpr size_t kMaxTurnedDown = 4096;
constexpr size_t kMaxMoves = 512;  // More than a table holds.

// Each costs a check, which a live peer may fail by chance.
constexpr Duration kBetweenMoves = seconds(60);

// Most callers that go, go soon. After its first check an entry waits the revalidation interval.
constexpr Duration kFirstCheck = seconds(20);

// A caller is about to ask us something, and may take our request for the answer.
constexpr Duration kBeforeRecordRequest = seconds(2);

// After a restart, reth may have another record under the same number. So one answer in this many
// is followed by a request for it all the same.
constexpr uint64_t kChecksForARecord = 8;

constexpr base::Backoff::Rule kBetweenRefreshes = {seconds(1), seconds(30), 1.5};
constexpr size_t kAskedInRefresh = 3;

}  // namespace

Keeper::Keeper(const Parts& parts, Transport& transport, Table& table)
    : parts_(parts),
      env_(parts.env),
      transport_(transport),
      table_(table),
      turned_down_(kMaxTurnedDown),
      moves_(kMaxMoves),
      revalidator_(parts.liveness, kTablePolicy, *this),
      reconnector_(
          env_, {.is_listed = [this](const NodeId& id) { return table_.Find(id) != nullptr; },
                 .probe = [this](const Neighbour& peer) { Invite(peer, 1); },
                 .on_return = [this](const Neighbour& peer,
                                     bool /*is_bootnode*/) { Ask(peer, transport_.own_key()); }}),
      refresh_timer_(env_.scheduler, [this] { Refresh(); }) {
  refresh_timer_.Start(kBetweenRefreshes.first);
}

void Keeper::Join(const std::vector<wire::Enode>& seeds, SeedKind kind) {
  for (const wire::Enode& node : seeds) {
    const Neighbour seed(node);
    if (seed.id() == parts_.local.id() || !parts_.addresses.CanDial(seed.endpoint)) continue;
    if (kind == SeedKind::kListed) {
      if (table_.responsive() < kBucketSize) Invite(seed);
      continue;
    }
    RemoveSeed({seed.id(), seed.endpoint}, kind);
    if (seeds_.size() < kMaxSeeds) seeds_.push_back(seed);
    if (kind == SeedKind::kBootnode)
      reconnector_.AddBootnode(seed, table_.responsive() >= kBucketSize);
  }
  if (kind == SeedKind::kListed) return;
  pauses_.Reset();
  refresh_timer_.Start({});
}

void Keeper::RemoveSeed(const PeerKey& seed, SeedKind kind) {
  std::erase_if(seeds_, [&](const Neighbour& each) {
    return each.id() == seed.id && each.endpoint == seed.endpoint;
  });
  if (kind == SeedKind::kBootnode) reconnector_.RemoveBootnode(seed);
}

Preference Keeper::PreferenceFor(const Neighbour& peer) const {
  const Pool& pool = parts_.pool;
  const auto groups =
      pool.active() && peer.record ? pool.options().groups_of(*peer.record) : std::nullopt;
  if (!groups) return Preference::kNone;
  return *groups != 0 ? Preference::kWanted : Preference::kKept;
}

void Keeper::Regroup() {
  table_.ForEach(
      [&](Table::Entry& entry) { entry.contact.preference = PreferenceFor(entry.contact); });
  turned_down_.Clear();
}

// The latest of the least preferred, while enough of the others would stay.
const Table::Entry* Keeper::FindLessPreferred(const NodeId& near, Preference than) const {
  const Table::Entry* spare = nullptr;
  size_t count = 0;
  for (const Table::Entry& entry : table_.bucket(LogDistance(parts_.local.id(), near))) {
    if (entry.contact.preference >= than) continue;
    if (spare == nullptr || entry.contact.preference <= spare->contact.preference) spare = &entry;
    ++count;
  }
  return count > kPlacesForAnyChain ? spare : nullptr;
}

const Table::Entry* Keeper::FindCrowded(const Neighbour& peer) const {
  return table_.FindCrowded(peer.id(), peer.endpoint.ip, env_.now());
}

// Whether a peer that is not in the table might get in.
bool Keeper::Wants(const Neighbour& peer) const {
  return table_.WithinSubnetLimits(peer) &&
         (table_.bucket(LogDistance(parts_.local.id(), peer.id())).size() < kBucketSize ||
          table_.FindExpendable(peer.id()) != nullptr || FindCrowded(peer) != nullptr ||
          (parts_.pool.active() && FindLessPreferred(peer.id(), Preference::kWanted) != nullptr));
}

void Keeper::MakeRoomFor(const Neighbour& peer) {
  const int distance = LogDistance(parts_.local.id(), peer.id());
  if (table_.bucket(distance).size() < kBucketSize || !table_.WithinSubnetLimits(peer)) return;
  if (const Table::Entry* silent = table_.FindExpendable(peer.id())) {
    return OnDeath(NodeId(silent->id));
  }
  const Table::Entry* spare = FindCrowded(peer);
  if (spare != nullptr && spare->contact.preference > peer.preference) spare = nullptr;
  if (spare == nullptr) spare = FindLessPreferred(peer.id(), peer.preference);
  if (spare != nullptr) Remove(spare->id);
}

bool Keeper::MayMove(const Table::Entry& entry, const Neighbour& to) const {
  const auto names = [&](const Endpoint& endpoint) {
    return to.record && Contact{*to.record, endpoint}.endpoint_in_record();
  };
  return (!entry.responsive || (names(to.endpoint) && !names(entry.contact.endpoint))) &&
         table_.WithinSubnetLimits(to);
}

// Seeks both kinds of evidence, so that a peer which has truly moved is followed within seconds.
void Keeper::ExamineMove(const Neighbour& to) {
  Move* known = moves_.Peek(to.id());
  if (known != nullptr && env_.now() - known->noted < kBetweenMoves) {
    known->to = to;
    return;
  }
  moves_.Put(to.id(), {to, env_.now()});
  revalidator_.CheckWithin(to.id(), {});
  FetchRecord(to, kBeforeRecordRequest);
}

void Keeper::OnSuspect(const NodeId& id) {
  table_.SetResponsive(*table_.Find(id), false);
  const Move* move = moves_.Peek(id);
  if (move == nullptr || env_.now() - move->noted >= kBetweenMoves) return;
  transport_.Ping(move->to, 2, [this, to = move->to](const std::optional<Pong>& pong) {
    if (pong) Enter(to);
  });
}

// An entry that is there already keeps its record, unless the peer has just given one.
Table::Entry* Keeper::Enter(const Neighbour& peer, bool with_own_record) {
  if (parts_.bans.IsBanned({peer.id(), peer.endpoint})) return nullptr;
  const Table::Entry* old = table_.Find(peer.id());
  Neighbour updated = peer;
  const bool is_word_of_entry =
      old != nullptr && with_own_record && old->contact.endpoint == peer.endpoint;
  if (old != nullptr && old->contact.record && !is_word_of_entry &&
      (!peer.record || peer.record->seq() <= old->contact.record->seq())) {
    updated.record = old->contact.record;
  }
  updated.preference = PreferenceFor(updated);
  const bool moves = old != nullptr && old->contact.endpoint != peer.endpoint;
  if (moves && !MayMove(*old, updated)) {
    if (table_.WithinSubnetLimits(peer)) ExamineMove(peer);
    return nullptr;
  }
  const bool is_new = old == nullptr || moves;
  if (moves) Remove(peer.id());
  if (is_new) MakeRoomFor(updated);
  Table::Entry* entry = table_.Put(updated);
  if (entry != nullptr && is_new) {
    entry->since = env_.now();
    revalidator_.Add(peer.id(), peer.endpoint.ip, GapFor(peer.id()));
  }
  KADGATE_INVARIANT(revalidator_.size() == table_.size());
  reconnector_.OnAnswer(peer);
  if (entry == nullptr || !is_new) return entry;
  if (on_peer) on_peer();
  return entry;
}

void Keeper::OnCaller(const Neighbour& peer, std::optional<uint64_t> record_seq) {
  Enter(peer);
  RequestRecord(peer, record_seq, kBeforeRecordRequest);
}

void Keeper::OnPong(const Neighbour& peer) {
  Table::Entry* entry = table_.Find(peer.id());
  if (entry == nullptr || entry->contact.endpoint != peer.endpoint) return;
  table_.SetResponsive(*entry, true);
  revalidator_.NoteAnswer(peer.id(), peer.endpoint.ip);
}

void Keeper::Invite(const Neighbour& peer, int attempts, bool is_seed) {
  if ((probes_ >= kMaxProbes && !is_seed) || peer.id() == parts_.local.id() ||
      transport_.IsPinging(peer) || table_.Find(peer.id()) != nullptr ||
      parts_.bans.IsBanned({peer.id(), peer.endpoint})) {
    return;
  }
  ++probes_;
  transport_.Ping(peer, attempts, [this, peer](const std::optional<Pong>& pong) {
    --probes_;
    if (!pong) return reconnector_.OnSilence(peer.id());
    Table::Entry* entry = Enter(peer);
    if (entry != nullptr) entry->checks = 1;
    RequestRecord(peer, pong->record_seq, {});
    // Each of our nearest is asked for its own, which makes a lookup of ourselves.
    if (entry != nullptr && std::ranges::count(table_.Closest(parts_.local.id(), kBucketSize),
                                               peer.id(), &Neighbour::id) != 0) {
      Ask(peer, transport_.own_key());
    }
  });
}

void Keeper::RequestRecord(const Neighbour& peer, std::optional<uint64_t> record_seq,
                           Duration delay) {
  const bool of_use = parts_.pool.active() || parts_.discv5_table.responsive() == 0;
  if (!of_use || !record_seq) return;
  if (const Table::Entry* entry = table_.Find(peer.id())) {
    const bool same = entry->contact.record && entry->contact.record->seq() == *record_seq;
    if (same && env_.random.Below(kChecksForARecord) != 0) return;
  } else if (const uint64_t* judged = turned_down_.Peek(peer.id());
             !Wants(peer) || (judged != nullptr && *judged == *record_seq)) {
    return;
  }
  FetchRecord(peer, delay);
}

void Keeper::FetchRecord(const Neighbour& peer, Duration delay) {
  if (record_requests_.size() == kMaxRecordRequests || !record_requests_.insert(peer.id()).second) {
    return;
  }
  env_.scheduler.Post(delay, lifetime_.Guard([this, peer] {
    transport_.FetchRecord(peer, 2, [this, peer](const std::optional<Record>& record) {
      record_requests_.erase(peer.id());
      if (record) OnRecord(peer, *record);
    });
  }));
}

void Keeper::OnRecord(Neighbour peer, const Record& record) {
  peer.record = record;
  // Only at the address that has answered, since seeds are dialled on the operator's word.
  const auto contact = parts_.addresses.Choose(record);
  if (parts_.discv5_table.responsive() == 0 && contact && contact->endpoint == peer.endpoint) {
    if (on_discv5_seed) on_discv5_seed(record);
  }
  if (PreferenceFor(peer) != Preference::kWanted) turned_down_.Put(peer.id(), record.seq());
  Enter(peer, true);
}

void Keeper::Ask(const Neighbour& peer, const wire::KeyCoordinates& target) {
  const Scope source = parts_.addresses.ScopeOfPeer(peer.endpoint.ip);
  transport_.FindNode(peer, target, [this, source](const std::vector<wire::Enode>& nodes) {
    for (const wire::Enode& node : nodes) {
      const Neighbour heard(node);
      const bool no_room =
          table_.bucket(LogDistance(parts_.local.id(), heard.id())).size() == kBucketSize;
      if (parts_.addresses.MayDialOnWord(node.udp, source) && Wants(heard) &&
          !(no_room && turned_down_.Peek(heard.id()) != nullptr)) {
        Invite(heard);
      }
    }
  });
}

Duration Keeper::GapFor(const NodeId& id) {
  const Duration interval = parts_.config.revalidation_interval;
  return table_.Find(id)->checks == 0 ? std::min(kFirstCheck, interval) : interval;
}

void Keeper::Probe(const NodeId& id, const Revalidator::Check& check) {
  const Neighbour& peer = table_.Find(id)->contact;
  if (parts_.bans.IsBanned({id, peer.endpoint})) return Replace(id);
  transport_.Ping(peer, check.attempts, [this, id](const std::optional<Pong>& pong) {
    if (Table::Entry* entry = pong ? table_.Find(id) : nullptr) {
      table_.SetResponsive(*entry, true);
      entry->checks = 1;
      entry->contact.preference = PreferenceFor(entry->contact);
      RequestRecord(entry->contact, pong->record_seq, {});
    }
    revalidator_.Finish(id, pong ? Revalidator::Result::kAnswered : Revalidator::Result::kSilent);
  });
}

void Keeper::OnDeath(const NodeId& id) {
  const Table::Entry& entry = *table_.Find(id);
  reconnector_.AddLost(entry.contact, env_.now() - entry.since,
                       table_.HasSubnetLimits(entry.contact.endpoint.ip));
  Replace(id);
}

void Keeper::Remove(NodeId id) {
  revalidator_.Remove(id);
  table_.Remove(id);
}

void Keeper::Replace(const NodeId& id) {
  Remove(id);
  if (const auto next = table_.TakeReplacement(LogDistance(parts_.local.id(), id))) Invite(*next);
}

// Only entries that we have dialled or checked are asked: most fresh callers know nobody yet.
void Keeper::Refresh() {
  if (table_.responsive() < kBucketSize) {
    for (const Neighbour& seed : seeds_) {
      // One that has pinged us back is listed as a caller, and would wait for its first check.
      Table::Entry* entry = table_.Find(seed.id());
      if (entry != nullptr && entry->contact.endpoint == seed.endpoint) entry->checks = 1;
      Invite(seed, 2, true);
    }
  }
  if (table_.responsive() == 0) {
    for (const auto& lost : reconnector_.lost()) Invite(lost.peer, 1);
  }
  std::vector<const Neighbour*> steady;
  table_.ForEach([&](const Table::Entry& entry) {
    if (entry.checks > 0 && entry.responsive) steady.push_back(&entry.contact);
  });
  for (const Neighbour* peer : SampleToFront(steady, kAskedInRefresh, env_.random)) {
    // Its ping to us may have been lost, and it then answers nothing until we draw another.
    if (table_.responsive() < kBucketSize && !transport_.IsPinging(*peer)) {
      transport_.Ping(*peer, 1, [](const std::optional<Pong>&) {});
    }
    Ask(*peer, peer == steady.front() ? transport_.own_key() : env_.random.Array<64>());
  }
  refresh_timer_.Start(pauses_.Next(kBetweenRefreshes));
}

}  // namespace kadgate::dht::discv4
