#include "dht/engine.h"

namespace kadgate::dht {

absl::StatusOr<std::unique_ptr<Engine>> Engine::Create(Environment env,
                                                       const crypto::PrivateKey& key,
                                                       Config config) {
  auto first =
      LocalRecord::Create(key, config, env.scheduler, AddressDiscovery::FirstEndpoints(config));
  if (!first.ok()) return first.status();
  return std::unique_ptr<Engine>(
      new Engine(std::move(env), key, std::move(config), *std::move(first)));
}

Engine::Engine(Environment env, const crypto::PrivateKey& key, Config config, LocalRecord local)
    : env_(std::move(env)),
      config_(std::move(config)),
      key_(key),
      id_(local.record().id()),
      addresses_(config_, env_.scheduler),
      limiter_(config_.limits, env_.scheduler),
      local_(std::move(local)),
      gate_(addresses_,
            [this](const Contact& peer) {
              return sessions_.StateOf(peer.key()) != Sessions::State::kNone;
            }),
      sessions_(env_, config_, key_, limiter_, stats_, *this),
      requests_(env_, config_, addresses_, gate_, sessions_, local_.record(), stats_),
      client_(requests_, env_.records, local_.record()),
      liveness_{env_, requests_.loss(), {env_.scheduler, addresses_.host()}},
      table_(id_),
      keeper_({env_, config_, addresses_, limiter_, sessions_, client_, liveness_, gate_, table_}),
      pool_({env_.scheduler, env_.random, table_, gate_, limiter_}),
      pool_keeper_({env_, config_, addresses_, limiter_, client_, liveness_, gate_, table_, pool_}),
      responder_(config_, addresses_, local_.record(), sessions_, gate_, table_, pool_),
      address_discovery_(
          {env_, config_, addresses_, local_, sessions_, client_, responder_, gate_, table_}),
      lookups_({env_, config_, local_.record(), addresses_, limiter_, stats_, sessions_, client_,
                gate_, table_, keeper_, seeds_}),
      refresher_(lookups_) {
  keeper_.on_peer = [this](const Contact& peer) {
    if (on_peer) on_peer(peer);
  };
  responder_.on_ping = [this](const Contact& peer, uint64_t seq) {
    keeper_.OnRecordSeq(peer, seq);
  };
  keeper_.on_fetched = [this](const Contact& peer) { pool_keeper_.OnNewRecord(peer); };
  keeper_.on_alone = [this] { refresher_.Hurry(); };
  keeper_.on_return = [this](const Contact& peer, bool is_bootnode) {
    refresher_.LookThrough(peer, is_bootnode);
  };
  requests_.on_sent = [this](const Endpoint& to) { address_discovery_.OnSent(to); };
  requests_.on_answer = [this](const Contact& peer) {
    liveness_.link.NoteAnswer(peer.endpoint.ip);
    keeper_.OnAnswer(peer);
    pool_keeper_.OnAnswer(peer);
  };
  requests_.on_silence = [this](const Contact& peer) {
    lookups_.recent_peers().Remove(peer.id());
    keeper_.OnSilence(peer);
    pool_keeper_.OnSilence(peer);
  };
  client_.on_pong = [this](const Contact& peer, const wire::Pong& pong) {
    if (gate_.Passes(peer)) address_discovery_.OnVote(peer, pong.observed);
    keeper_.OnRecordSeq(peer, pong.record_seq);
  };
  local_.on_change = [this] {
    keeper_.CheckAllSoon();
    if (on_record) on_record();
  };
}

void Engine::Join(const std::vector<Record>& seeds, SeedKind kind) {
  for (const Record& record : seeds) {
    const auto contact = addresses_.Choose(record);
    if (!contact || record.id() == id_) continue;
    seeds_.Add(*contact);
    if (kind == SeedKind::kBootnode) keeper_.AddBootnode(*contact);
    if (on_seed) on_seed(*contact, kind);
  }
  if (config_.keeps_table()) refresher_.Hurry();
}

// Where the record names another endpoint, that is the peer's word, as a caller's would be.
void Engine::JoinAt(const Contact& bootnode) {
  if (!seeds_.Replace(bootnode)) return;
  bootnode.endpoint_in_record() ? keeper_.AddBootnode(bootnode) : keeper_.OnCaller(bootnode);
  if (on_seed) on_seed(bootnode, SeedKind::kBootnode);
  if (config_.keeps_table()) refresher_.Hurry();
}

void Engine::Consider(const std::vector<Record>& seeds) {
  const bool upkeep = config_.keeps_table();
  const bool joined = table_.responsive() >= kBucketSize;
  for (const Record& record : seeds) {
    const auto contact = addresses_.Choose(record);
    if (!contact || record.id() == id_) continue;
    seeds_.AddListed(*contact);
    if (on_seed) on_seed(*contact, SeedKind::kListed);
    if (upkeep && joined) keeper_.OnHearsay(wire::UnverifiedRecord(record), contact->endpoint);
  }
  if (upkeep && !joined && !seeds.empty()) refresher_.Hurry();
}

void Engine::SetHost(HostFacts host) {
  addresses_.set_host(std::move(host));
  address_discovery_.OnHostChange();
  if (config_.keeps_table() && table_.responsive() < kBucketSize) {
    refresher_.Hurry();
  }
}

void Engine::Receive(const Endpoint& from, ByteView datagram, const IpAddress& local) {
  ++stats_.packets_received;
  stats_.bytes_received += datagram.size();
  const bool answerable = from.port != 0 && addresses_.CanDial(from);
  Drop drop = !answerable                  ? Drop::kRestricted
              : limiter_.IsBanned(from.ip) ? Drop::kBanned
                                           : sessions_.Receive(from, datagram, local);
  if (drop == Drop::kWrongSize && address_discovery_.OnOddDatagram(from, datagram, local))
    drop = Drop::kNone;
  if (drop == Drop::kWrongProtocol && on_foreign && on_foreign(from, datagram, local)) {
    drop = Drop::kNone;
  }
  ++stats_.drops[static_cast<size_t>(drop)];
}

Drop Engine::OnMessage(const Inbound& inbound) {
  if (inbound.review || inbound.greeting) address_discovery_.OnMessage(inbound);
  if (requests_.OnMessage(inbound)) return Drop::kNone;
  if (!limiter_.AllowRequest(inbound.peer.endpoint.ip)) return Drop::kRateLimited;
  const Drop drop = responder_.OnRequest(inbound);
  if (drop == Drop::kNone) ++stats_.requests_served;
  if (inbound.review) {
    keeper_.OnCaller(inbound.peer);
    pool_keeper_.OnCaller(inbound.peer);
  }
  return drop;
}

Drop Engine::OnWhoAreYou(const Endpoint& from, const wire::Packet& packet) {
  return requests_.OnWhoAreYou(from, packet);
}

std::optional<Record> Engine::KnownRecord(const NodeId& id) {
  // The challenge names the record's number, which would tell a stranger who our members are.
  const Table::Entry* entry = config_.is_private ? nullptr : table_.Find(id);
  if (entry == nullptr) return std::nullopt;
  return entry->contact.record;
}

bool Engine::Ban(const Subnet& subnet, Duration duration) {
  const bool listed = limiter_.Ban(subnet, duration);
  EvictUnwelcome();
  return listed;
}

bool Engine::Ban(const NodeId& id, Duration duration) {
  const bool listed = limiter_.Ban(id, duration);
  if (limiter_.IsBanned(id)) keeper_.Evict(id);
  return listed;
}

void Engine::EvictUnwelcome() {
  std::vector<NodeId> unwelcome;
  const auto judge = [&](const Contact& peer) {
    if (IsBanned(peer.key()) || !gate_.Passes(peer)) unwelcome.push_back(peer.id());
  };
  for (int distance = 1; distance <= wire::kMaxDistance; ++distance) {
    for (const Contact& replacement : table_.replacements(distance)) judge(replacement);
    for (const Table::Entry& entry : table_.bucket(distance)) judge(entry.contact);
  }
  for (const NodeId& id : unwelcome) keeper_.Evict(id);
}

}  // namespace kadgate::dht
