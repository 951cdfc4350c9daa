#include "dht/routing/table_keeper.h"

#include "base/backoff.h"
#include "base/check.h"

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

// A client checks nothing, and drops an entry that fails a request while others are answered.
constexpr int kTimeoutsForWitness = 3;

constexpr Duration kAnnouncePeriod = seconds(5);

bool Has(const std::vector<NodeId>& ids, const NodeId& id) {
  return std::ranges::find(ids, id) != ids.end();
}

}  // namespace

TableKeeper::TableKeeper(const Parts& parts)
    : parts_(parts),
      active_(parts.config.keeps_table()),
      revalidator_(parts.liveness, kTablePolicy, *this),
      reconnector_(parts.env, ReconnectorHooks()) {}

Reconnector<Contact>::Hooks TableKeeper::ReconnectorHooks() {
  if (!active_) return {};
  return {.is_listed = [this](const NodeId& id) { return parts_.table.Find(id) != nullptr; },
          .probe = [this](const Contact& peer) { Invite(peer, 1); },
          .on_return =
              [this](const Contact& peer, bool is_bootnode) {
                if (on_return) on_return(peer, is_bootnode);
              }};
}

// While the table is small, every seed is tried at once, and a silent one is missing from then on.
void TableKeeper::AddBootnode(const Contact& peer) {
  reconnector_.AddBootnode(peer, parts_.table.responsive() >= kBucketSize);
}

bool TableKeeper::IsNews(const Contact& peer, const Contact& known) const {
  return peer.record != known.record && Supersedes(peer, parts_.sessions.IsOwnRecord(peer), known);
}

void TableKeeper::OnAnswer(const Contact& peer) {
  if (!peer.endpoint_in_record()) return;
  Table::Entry* entry = parts_.table.Find(peer.id());
  const bool other_family_works =
      entry != nullptr && entry->contact.endpoint != peer.endpoint &&
      parts_.addresses.BestWay(entry->contact).endpoint == peer.endpoint;
  if (entry == nullptr || IsNews(peer, entry->contact) || other_family_works) {
    parts_.gate.Admit(peer, [this, peer](const std::optional<Admitted>& admitted) {
      if (!admitted) return OnDenied(peer);
      Enter(*admitted);
      NoteAnswer(peer);
      reconnector_.OnAnswer(peer);
    });
  } else {
    NoteAnswer(peer);
  }
}

void TableKeeper::NoteAnswer(const Contact& peer) {
  Table::Entry* entry = parts_.table.Find(peer.id());
  if (entry == nullptr || entry->contact.endpoint != peer.endpoint) return;
  parts_.table.SetResponsive(*entry, true);
  revalidator_.NoteAnswer(peer.id(), peer.endpoint.ip);
}

// While few members pass, the fault may be in our own files, so a refused peer is kept in mind.
void TableKeeper::OnDenied(const Contact& peer) {
  reconnector_.OnSilence(peer.id());
  if (parts_.table.responsive() >= kBucketSize && parts_.gate.Refuses(peer)) {
    reconnector_.Forget(peer.id());
  }
}

void TableKeeper::MakeRoomFor(const Contact& newcomer) {
  Table& table = parts_.table;
  const Table::Entry* silent = table.FindExpendable(newcomer.id());
  const Table::Entry* crowded = FindCrowded(newcomer.id(), newcomer.endpoint);
  if ((silent == nullptr && crowded == nullptr) || !table.WithinSubnetLimits(newcomer)) return;
  if (silent != nullptr) return Lose(Contact(silent->contact));
  revalidator_.Remove(crowded->id);
  table.Remove(crowded->id);
}

const Table::Entry* TableKeeper::FindCrowded(const NodeId& newcomer, const Endpoint& at) const {
  return parts_.table.FindCrowded(newcomer, at.ip, parts_.env.now());
}

void TableKeeper::Enter(const Admitted& peer) {
  const Contact& contact = peer.contact();
  if (parts_.bans.IsBanned(contact.key())) return;
  const Table::Entry* old = parts_.table.Find(contact.id());
  const bool is_new = old == nullptr;
  if (is_new) MakeRoomFor(contact);
  Table::Entry* entry = parts_.table.Insert(peer, !is_new && IsNews(contact, old->contact));
  if (entry == nullptr) {
    if (parts_.table.Find(contact.id()) == nullptr) revalidator_.Remove(contact.id());
    return;
  }
  if (is_new) entry->since = parts_.env.now();
  if (is_new && active_) revalidator_.Add(contact.id(), contact.endpoint.ip, GapFor(contact.id()));
  KADGATE_INVARIANT(revalidator_.size() <= parts_.table.size());
  if (on_peer) on_peer(contact);
}

void TableKeeper::OnSilence(const Contact& peer) {
  Table::Entry* entry = parts_.table.Find(peer.id());
  if (entry == nullptr || (active_ && !entry->responsive)) return;
  const auto other = parts_.addresses.OtherWay(entry->contact);
  if (entry->contact.endpoint != peer.endpoint && (!other || other->endpoint != peer.endpoint))
    return;
  if (active_) {
    revalidator_.Add(peer.id(), entry->contact.endpoint.ip, {});
  } else if (parts_.config.client_only) {
    parts_.table.SetResponsive(*entry, false);
    const Duration lately = kTimeoutsForWitness * parts_.config.request_timeout;
    if (parts_.liveness.link.AnsweredWithin(peer.endpoint.ip, lately)) Evict(peer.id());
  }
}

void TableKeeper::OnCaller(const Contact& peer) {
  if (!active_) return;
  if (const Table::Entry* entry = parts_.table.Find(peer.id())) {
    if (!IsNews(peer, entry->contact)) return;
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
  if (parts_.table.bucket(LogDistance(parts_.table.local_id(), peer.id())).size() < kBucketSize ||
      FindCrowded(peer.id(), *endpoint) != nullptr) {
    Invite(contact);
    return;
  }
  parts_.gate.Admit(contact, [this](const std::optional<Admitted>& admitted) {
    if (admitted) parts_.table.AddReplacement(*admitted);
  });
}

// A number that has fallen shows a restart. Some callers always give 0.
void TableKeeper::OnRecordSeq(const Contact& peer, uint64_t seq) {
  if (seq != peer.record.seq() && seq != 0) FetchRecord(peer);
}

void TableKeeper::FetchRecord(const Contact& peer) {
  if (!active_ || fetching_.size() == kMaxFetches || Has(fetching_, peer.id())) return;
  fetching_.push_back(peer.id());
  parts_.client.FetchRecord(peer, [this, peer](const std::optional<Record>& record) {
    std::erase(fetching_, peer.id());
    if (!record || *record == peer.record) return;
    const Contact updated{*record, peer.endpoint};
    OnCaller(updated);
    OnAnswer(updated);
    if (on_fetched) on_fetched(updated);
  });
}

bool TableKeeper::HasRoomFor(const NodeId& id, const Endpoint& at) const {
  const int distance = LogDistance(parts_.table.local_id(), id);
  const size_t taken = parts_.table.bucket(distance).size();
  const auto same_bucket = [&](const NodeId& other) {
    return LogDistance(parts_.table.local_id(), other) == distance;
  };
  const size_t room = FindCrowded(id, at) != nullptr ? 1 : kBucketSize - taken;
  return room > 0 && std::cmp_less(std::ranges::count_if(probing_, same_bucket), room);
}

void TableKeeper::OnHearsay(const wire::UnverifiedRecord& record, const Endpoint& endpoint) {
  if (!HasRoomFor(record.id(), endpoint) || parts_.table.Find(record.id()) != nullptr) return;
  if (const auto verified = record.Verify()) Invite({*verified, endpoint});
}

void TableKeeper::Invite(const Contact& peer, int attempts) {
  if (probing_.size() == kMaxProbes || peer.id() == parts_.table.local_id() ||
      Has(probing_, peer.id()) || parts_.bans.IsBanned(peer.key()) ||
      !parts_.table.WithinSubnetLimits(peer)) {
    return;
  }
  probing_.push_back(peer.id());
  parts_.client.Ping(peer, {.attempts = attempts},
                     [this, id = peer.id()](const PingResult& result) {
                       std::erase(probing_, id);
                       if (result.outcome == Outcome::kAnswered) return;
                       reconnector_.OnSilence(id);
                       Refill(LogDistance(parts_.table.local_id(), id));
                     });
}

void TableKeeper::Evict(const NodeId& id) {
  const int distance = LogDistance(parts_.table.local_id(), id);
  revalidator_.Remove(id);
  if (parts_.table.Remove(id)) Refill(distance);
}

void TableKeeper::Lose(const Contact& peer) {
  const Table::Entry* entry = parts_.table.Find(peer.id());
  if (entry == nullptr) return;
  const bool was_last = entry->responsive && parts_.table.responsive() == 1;
  reconnector_.AddLost(peer, parts_.env.now() - entry->since,
                       parts_.table.HasSubnetLimits(peer.endpoint.ip));
  Evict(peer.id());
  if (was_last && active_ && on_alone) on_alone();
}

void TableKeeper::Refill(int distance) {
  const size_t before = probing_.size();
  while (active_ && probing_.size() == before && before < kMaxProbes &&
         parts_.table.bucket(distance).size() < kBucketSize) {
    const auto replacement = parts_.table.TakeReplacement(distance);
    if (!replacement) return;
    Invite(*replacement);
  }
}

void TableKeeper::CheckAllSoon() {
  if (!active_) return;
  parts_.table.ForEach([this](const Table::Entry& entry) {
    revalidator_.Add(entry.id, entry.contact.endpoint.ip, kAnnouncePeriod);
  });
}

Duration TableKeeper::GapFor(const NodeId& id) {
  const base::Backoff::Rule gaps = {kFirstCheck, parts_.config.revalidation_interval, 3};
  return gaps.After(parts_.table.Find(id)->checks);
}

void TableKeeper::Probe(const NodeId& id, const Revalidator::Check& check) {
  parts_.client.Ping(parts_.table.Find(id)->contact, {.attempts = check.attempts},
                     [this, id](const PingResult& result) {
                       Table::Entry* entry = parts_.table.Find(id);
                       if (entry != nullptr && result.outcome == Outcome::kAnswered) {
                         entry->checks = std::min(entry->checks + 1, kMaxBackoffSteps);
                         parts_.table.SetResponsive(*entry, true);
                         // After a restart, another record may have the same number.
                         if (!parts_.sessions.IsOwnRecord(entry->contact))
                           FetchRecord(Contact(entry->contact));
                       }
                       revalidator_.Finish(id, Revalidator::ResultOf(result.outcome));
                     });
}

void TableKeeper::OnSuspect(const NodeId& id) {
  parts_.table.SetResponsive(*parts_.table.Find(id), false);
  if (parts_.table.responsive() == 0 && on_alone) on_alone();
}

void TableKeeper::OnDeath(const NodeId& id) { Lose(Contact(parts_.table.Find(id)->contact)); }

}  // namespace kadgate::dht
