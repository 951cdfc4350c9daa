#include "dht/discv4/keeper.h"

namespace kadgate::dht::discv4 {
namespace {

using std::chrono::seconds;

constexpr size_t kMaxSeeds = 1024;
constexpr size_t kMaxProbes = 64;
constexpr size_t kMaxRecordRequests = 128;
constexpr size_t kMaxTurnedDown = 4096;

// Most callers that go, go soon. After its first check an entry waits the revalidation interval.
constexpr Duration kFirstCheck = seconds(20);
constexpr Duration kCheckRound = seconds(1);
constexpr int kFailuresToEvict = 3;

// A caller is about to ask us something, and may take our request for the answer.
constexpr Duration kBeforeRecordRequest = seconds(2);

constexpr base::Backoff::Rule kBetweenRefreshes = {seconds(1), seconds(30), 1.5};
constexpr size_t kAskedInRefresh = 3;

}  // namespace

Keeper::Keeper(const Parts& parts, Transport& transport, Table& table)
    : parts_(parts),
      env_(parts.env),
      transport_(transport),
      table_(table),
      turned_down_(kMaxTurnedDown),
      check_timer_(env_.scheduler, [this] { CheckDueEntries(); }),
      refresh_timer_(env_.scheduler, [this] { Refresh(); }) {
  refresh_timer_.Start(kBetweenRefreshes.first);
}

void Keeper::Join(const std::vector<wire::Enode>& seeds) {
  for (const wire::Enode& node : seeds) {
    const Neighbour seed(node);
    if (seed.id() == parts_.local.id() || !parts_.addresses.CanDial(seed.endpoint)) continue;
    std::erase_if(seeds_, [&](const Neighbour& each) {
      return each.id() == seed.id() && each.endpoint == seed.endpoint;
    });
    if (seeds_.size() < kMaxSeeds) seeds_.push_back(seed);
  }
  pauses_.Reset();
  refresh_timer_.Start({});
}

bool Keeper::Prefers(const Neighbour& peer) const {
  const Pool& pool = parts_.pool;
  return pool.active() && peer.record && pool.options().groups_of(*peer.record);
}

const Table::Entry* Keeper::FindUnpreferred(const NodeId& near) const {
  const auto bucket = table_.bucket(LogDistance(parts_.local.id(), near));
  for (auto entry = bucket.rbegin(); entry != bucket.rend(); ++entry) {
    if (!entry->contact.preferred) return &*entry;
  }
  return nullptr;
}

// Whether a peer that is not in the table might get in.
bool Keeper::Wants(const Neighbour& peer) const {
  return table_.WithinSubnetLimits(peer.id(), peer.endpoint.ip) &&
         (table_.bucket(LogDistance(parts_.local.id(), peer.id())).size() < kBucketSize ||
          (parts_.pool.active() && FindUnpreferred(peer.id()) != nullptr));
}

// An entry that is there already keeps its record.
Table::Entry* Keeper::Enter(const Neighbour& peer) {
  if (parts_.bans.IsBanned({peer.id(), peer.endpoint})) return nullptr;
  const Table::Entry* old = table_.Find(peer.id());
  Neighbour updated = peer;
  if (old != nullptr && !peer.record) updated.record = old->contact.record;
  updated.preferred = Prefers(updated);
  const bool is_new = old == nullptr;
  if (is_new && updated.preferred && Wants(peer) &&
      table_.bucket(LogDistance(parts_.local.id(), peer.id())).size() == kBucketSize) {
    table_.Remove(FindUnpreferred(peer.id())->id);
  }
  Table::Entry* entry = table_.Put(updated);
  if (entry == nullptr || !is_new) return entry;
  entry->next_check = env_.now() + std::min(kFirstCheck, parts_.config.revalidation_interval);
  if (!check_timer_.running()) check_timer_.Start(kCheckRound);
  if (on_peer) on_peer();
  return entry;
}

void Keeper::OnCaller(const Neighbour& peer, std::optional<uint64_t> record_seq) {
  Enter(peer);
  RequestRecord(peer, record_seq, kBeforeRecordRequest);
}

void Keeper::Probe(const Neighbour& peer, bool is_seed) {
  if ((probes_ >= kMaxProbes && !is_seed) || peer.id() == parts_.local.id() ||
      transport_.IsPinging(peer) || table_.Find(peer.id()) != nullptr ||
      parts_.bans.IsBanned({peer.id(), peer.endpoint})) {
    return;
  }
  ++probes_;
  transport_.Ping(peer, 2, [this, peer](const std::optional<Pong>& pong) {
    --probes_;
    if (!pong) return;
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
  const bool of_use = parts_.pool.active() || parts_.discv5_table.size() == 0;
  if (!of_use || !record_seq || record_requests_.size() == kMaxRecordRequests) return;
  if (const Table::Entry* entry = table_.Find(peer.id())) {
    if (entry->contact.record && entry->contact.record->seq() >= *record_seq) return;
  } else if (const uint64_t* judged = turned_down_.Peek(peer.id());
             !Wants(peer) || (judged != nullptr && *judged >= *record_seq)) {
    return;
  }
  if (!record_requests_.insert(peer.id()).second) return;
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
  if (parts_.discv5_table.size() == 0 && contact && contact->endpoint == peer.endpoint) {
    if (on_discv5_seed) on_discv5_seed(record);
  }
  if (!Prefers(peer)) turned_down_.Put(peer.id(), record.seq());
  Enter(peer);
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
        Probe(heard);
      }
    }
  });
}

void Keeper::CheckDueEntries() {
  std::vector<Neighbour> banned;
  table_.ForEach([&](Table::Entry& entry) {
    if (parts_.bans.IsBanned({entry.id, entry.contact.endpoint}))
      return banned.push_back(entry.contact);
    if (entry.checking || entry.next_check > env_.now()) return;
    entry.checking = true;
    transport_.Ping(entry.contact, 2, [this, id = entry.id](const std::optional<Pong>& pong) {
      OnChecked(id, pong);
    });
  });
  for (const Neighbour& peer : banned) Evict(peer);
  if (table_.size() > 0) check_timer_.Start(kCheckRound);
}

void Keeper::OnChecked(const NodeId& id, const std::optional<Pong>& pong) {
  Table::Entry* entry = table_.Find(id);
  if (entry == nullptr) return;
  entry->checking = false;
  if (!pong) {
    if (++entry->failures == kFailuresToEvict) Evict(Neighbour(entry->contact));
    return;
  }
  const Duration interval = parts_.config.revalidation_interval;
  entry->next_check = env_.now() + interval - Duration(env_.random.Below(interval.count() / 2 + 1));
  entry->failures = 0;
  entry->checks = 1;
  entry->contact.preferred = Prefers(entry->contact);
  RequestRecord(entry->contact, pong->record_seq, {});
}

void Keeper::Evict(const Neighbour& peer) {
  lost_.push_back(peer);
  if (lost_.size() > kBucketSize) lost_.pop_front();
  table_.Remove(peer.id());
  if (const auto next = table_.TakeReplacement(LogDistance(parts_.local.id(), peer.id())))
    Probe(*next);
}

// Only entries that we have dialled or checked are asked: most fresh callers know nobody yet.
void Keeper::Refresh() {
  if (table_.size() < kBucketSize) {
    for (const Neighbour& seed : seeds_) Probe(seed, true);
  }
  if (table_.size() == 0) {
    for (const Neighbour& peer : lost_) Probe(peer);
  }
  std::vector<const Neighbour*> steady;
  table_.ForEach([&](const Table::Entry& entry) {
    if (entry.checks > 0) steady.push_back(&entry.contact);
  });
  for (size_t i = 0; i < std::min(kAskedInRefresh, steady.size()); ++i) {
    std::swap(steady[i], steady[i + env_.random.Below(steady.size() - i)]);
    // Its ping to us may have been lost, and it then answers nothing until we draw another.
    if (table_.size() < kBucketSize && !transport_.IsPinging(*steady[i])) {
      transport_.Ping(*steady[i], 1, [](const std::optional<Pong>&) {});
    }
    Ask(*steady[i], i == 0 ? transport_.own_key() : env_.random.Array<64>());
  }
  refresh_timer_.Start(pauses_.Next(kBetweenRefreshes));
}

}  // namespace kadgate::dht::discv4
