#include "dht/routing/table_keeper.h"

#include "base/backoff.h"

namespace kadgate::dht {
namespace {

using std::chrono::seconds;

// Peers can make us probe and fetch, so both are capped. One that is turned away comes up again at
// its session's next review.
constexpr size_t kMaxProbes = 128;
constexpr size_t kMaxFetches = 64;

// Most nodes that go, go soon after they come. So a new entry is checked early, and each check that
// it passes triples the wait, up to the revalidation interval.
constexpr Duration kFirstCheck = seconds(20);
constexpr int kMaxBackoffSteps = 8;

// Up to a loss of 15%, a live node fails three checks in a row once in some million times.
constexpr LossMeter::Persistence kCheck = {.packets = 2, .chance = 5e-3, .least = 2, .most = 4};
constexpr int kFailuresToEvict = 3;
constexpr Duration kRecheckDelay = seconds(1);

constexpr Duration kAnnouncePeriod = seconds(5);

bool Has(const std::vector<NodeId>& ids, const NodeId& id) {
  return std::ranges::find(ids, id) != ids.end();
}

Duration CheckInterval(int checks, Duration longest) {
  return base::Backoff::Rule{kFirstCheck, longest, 3}.After(checks);
}

}  // namespace

TableKeeper::TableKeeper(const Parts& parts)
    : parts_(parts),
      active_(parts.config.keeps_table()),
      timer_(parts.env.scheduler, [this] { CheckDueEntries(); }) {}

void TableKeeper::OnAnswer(const Contact& peer) {
  if (!peer.endpoint_in_record()) return;
  Table::Entry* entry = parts_.table.Find(peer.id());
  const bool other_family_works =
      entry != nullptr && entry->contact.endpoint != peer.endpoint &&
      parts_.addresses.BestWay(entry->contact).endpoint == peer.endpoint;
  if (entry == nullptr || peer.record.seq() > entry->contact.record.seq() || other_family_works) {
    parts_.gate.Admit(peer, [this](const std::optional<Admitted>& admitted) {
      if (admitted) Enter(*admitted);
    });
  } else if (entry->contact.endpoint == peer.endpoint) {
    entry->failures = 0;
  }
}

void TableKeeper::Enter(const Admitted& peer) {
  const Contact& contact = peer.contact();
  if (parts_.bans.IsBanned(contact.key())) return;
  const bool is_new = parts_.table.Find(contact.id()) == nullptr;
  Table::Entry* entry = parts_.table.Insert(peer);
  if (entry == nullptr) return;
  if (is_new) Schedule(*entry, CheckInterval(0, parts_.config.revalidation_interval));
  if (on_peer) on_peer(contact);
}

void TableKeeper::OnSilence(const Contact& peer) {
  Table::Entry* entry = parts_.table.Find(peer.id());
  if (entry == nullptr || entry->checking) return;
  const auto other = parts_.addresses.OtherWay(entry->contact);
  if (entry->contact.endpoint != peer.endpoint && (!other || other->endpoint != peer.endpoint))
    return;
  if (active_) {
    Schedule(*entry, {});
  } else if (parts_.config.client_only) {
    Evict(peer.id());
  }
}

void TableKeeper::OnCaller(const Contact& peer) {
  if (!active_) return;
  if (const Table::Entry* entry = parts_.table.Find(peer.id())) {
    if (peer.record.seq() <= entry->contact.record.seq()) return;
    const Contact updated{peer.record, entry->contact.endpoint};
    const auto admitted = parts_.gate.Check(updated);
    if (admitted && updated.endpoint_in_record()) {
      Enter(*admitted);
      return;
    }
    Evict(peer.id());  // It has moved, and must answer at the new place like any newcomer.
  }
  const auto endpoint =
      peer.endpoint_in_record()
          ? peer.endpoint
          : parts_.addresses.ChooseRelayed(wire::UnverifiedRecord(peer.record), peer.endpoint.ip);
  if (!endpoint) return;
  const Contact contact{peer.record, *endpoint};
  if (parts_.table.bucket(LogDistance(parts_.table.local_id(), peer.id())).size() < kBucketSize) {
    Probe(contact);
    return;
  }
  parts_.gate.Admit(contact, [this](const std::optional<Admitted>& admitted) {
    if (admitted) parts_.table.AddReplacement(*admitted);
  });
}

void TableKeeper::OnRecordSeq(const Contact& peer, uint64_t seq) {
  if (!active_ || seq <= peer.record.seq() || fetching_.size() == kMaxFetches ||
      Has(fetching_, peer.id())) {
    return;
  }
  fetching_.push_back(peer.id());
  parts_.client.FetchRecord(peer, [this, peer](const std::optional<Record>& record) {
    std::erase(fetching_, peer.id());
    if (!record || record->seq() <= peer.record.seq()) return;
    const Contact updated{*record, peer.endpoint};
    parts_.sessions.UpdateRecord(updated);
    OnCaller(updated);
    OnAnswer(updated);
    if (on_fetched) on_fetched(updated);
  });
}

bool TableKeeper::HasRoomFor(const NodeId& id) const {
  const int distance = LogDistance(parts_.table.local_id(), id);
  const size_t taken = parts_.table.bucket(distance).size();
  const auto same_bucket = [&](const NodeId& other) {
    return LogDistance(parts_.table.local_id(), other) == distance;
  };
  return taken < kBucketSize && taken + std::ranges::count_if(probing_, same_bucket) < kBucketSize;
}

void TableKeeper::OnHearsay(const wire::UnverifiedRecord& record, const Endpoint& endpoint) {
  if (!HasRoomFor(record.id()) || parts_.table.Find(record.id()) != nullptr) return;
  if (const auto verified = record.Verify()) Probe({*verified, endpoint});
}

void TableKeeper::Probe(const Contact& peer) {
  if (probing_.size() == kMaxProbes || peer.id() == parts_.table.local_id() ||
      Has(probing_, peer.id()) || parts_.bans.IsBanned(peer.key()) ||
      !parts_.table.WithinSubnetLimits(peer.id(), peer.endpoint.ip)) {
    return;
  }
  probing_.push_back(peer.id());
  parts_.client.Ping(peer, {}, [this, id = peer.id()](const PingResult& result) {
    std::erase(probing_, id);
    if (result.outcome != Outcome::kAnswered) Refill(LogDistance(parts_.table.local_id(), id));
  });
}

void TableKeeper::Evict(const NodeId& id) {
  const int distance = LogDistance(parts_.table.local_id(), id);
  if (parts_.table.Remove(id)) Refill(distance);
}

void TableKeeper::Lose(const Contact& peer) {
  if (parts_.table.size() <= kBucketSize) parts_.seeds.Remember(peer);
  Evict(peer.id());
  if (parts_.table.size() == 0 && active_ && on_alone) on_alone();
}

void TableKeeper::Refill(int distance) {
  const size_t before = probing_.size();
  while (active_ && probing_.size() == before && before < kMaxProbes &&
         parts_.table.bucket(distance).size() < kBucketSize) {
    const auto replacement = parts_.table.TakeReplacement(distance);
    if (!replacement) return;
    Probe(*replacement);
  }
}

// Between half of `delay` and all of it, so that checks spread out.
void TableKeeper::Schedule(Table::Entry& entry, Duration delay) {
  if (!active_) return;
  const Environment& env = parts_.env;
  entry.next_check = env.now() + delay - Duration(env.random.Below(delay.count() / 2 + 1));
  timer_.StartBy(entry.next_check);
}

void TableKeeper::CheckAllSoon() {
  parts_.table.ForEach([this](Table::Entry& entry) { Schedule(entry, kAnnouncePeriod); });
}

void TableKeeper::CheckDueEntries() {
  const Time now = parts_.env.now();
  Time next = Time::max();
  parts_.table.ForEach([&](Table::Entry& entry) {
    if (entry.checking) return;
    if (entry.next_check > now) {
      next = std::min(next, entry.next_check);
      return;
    }
    entry.checking = true;
    const Contact& peer = entry.contact;
    parts_.client.Ping(peer, {.attempts = parts_.client.loss().Attempts(kCheck)},
                       [this, peer](const PingResult& result) { OnChecked(peer, result.outcome); });
  });
  if (next != Time::max()) timer_.StartBy(next);
}

void TableKeeper::OnChecked(const Contact& peer, Outcome outcome) {
  Table::Entry* entry = parts_.table.Find(peer.id());
  if (entry == nullptr) return;
  entry->checking = false;
  if (outcome == Outcome::kAnswered) {
    entry->checks = std::min(entry->checks + 1, kMaxBackoffSteps);
    Schedule(*entry, CheckInterval(entry->checks, parts_.config.revalidation_interval));
  } else if (outcome == Outcome::kBusy || ++entry->failures < kFailuresToEvict) {
    Schedule(*entry, kRecheckDelay);
  } else {
    Lose(peer);
  }
}

}  // namespace kadgate::dht
