#include "bench/topics/world.h"

#include <unordered_set>

namespace kadgate::bench {

using std::chrono::milliseconds;

World::World(const Setup& setup)
    : setup_(setup),
      network_(setup.seed, {milliseconds(10), milliseconds(40), setup.loss}, 8 * setup.nodes),
      churn_(network_.clock(), [this] { ReplaceOne(); }),
      upkeep_(network_.clock(), [this] { KeepTables(); }) {
  while (peers_.size() < setup.nodes) AddPeer();
  KeepTables();
  if (setup.node_lifetime > Duration()) churn_.Start({});
}

World::Peer& World::AddPeer() {
  sim::HostOptions options;
  options.config.maintain_table = false;
  // Their tables would take 8 GB, and no node comes near the default rates.
  options.config.limits = {.handshakes = {}, .requests = {}};
  topics::Announce(setup_.scheme, options.config).IgnoreError();
  sim::Host& host = network_.Add(std::move(options));
  auto& service = host.Attach(std::make_shared<topics::Service>(host.engine(), setup_.scheme));
  return peers_[host.id()] = {&host, &service};
}

World::Peer& World::IdlePeer() {
  while (true) {
    Peer& peer = peers_.at(network_.RandomLiveHost().id());
    if (!peer.topic && !peer.searching) return peer;
  }
}

size_t World::AddTopic(size_t providers, Duration spread) {
  const size_t index = offers_.size();
  offers_.push_back({network_.RandomId()});
  for (size_t i = 0; i < providers; ++i) Provide(IdlePeer(), index, spread * i / providers);
  return index;
}

void World::Provide(Peer& peer, size_t topic, Duration delay) {
  peer.topic = topic;
  offers_[topic].providers.insert(peer.host->id());
  network_.clock().Post(delay, [this, topic, id = peer.host->id()] {
    const auto found = peers_.find(id);
    if (found == peers_.end() || !advertising_) return;
    found->second.advertising = found->second.service->Advertise(offers_[topic].topic);
  });
}

void World::StopAdvertising() {
  advertising_ = false;
  for (auto& [id, peer] : peers_) peer.advertising.reset();
}

void World::ReplaceOne() {
  churn_.Start(
      Duration(network_.random().Below(2 * setup_.node_lifetime.count() / setup_.nodes + 1)));
  sim::Host& leaver = network_.RandomLiveHost();
  if (peers_.at(leaver.id()).searching) return;
  const std::optional<size_t> topic = peers_.at(leaver.id()).topic;
  if (topic) offers_[*topic].providers.erase(leaver.id());
  peers_.erase(leaver.id());
  network_.Remove(leaver);
  Peer& newcomer = AddPeer();
  TopUp(newcomer.host->engine());
  if (topic) Provide(newcomer, *topic, {});
}

void World::KeepTables() {
  upkeep_.Start(dht::Config().revalidation_interval);
  std::unordered_set<NodeId> departed;
  for (const dht::Contact& contact : std::exchange(census_, {})) {
    if (!peers_.contains(contact.id())) departed.insert(contact.id());
  }
  for (const auto& [id, peer] : peers_) census_.push_back(peer.host->contact());
  for (const auto& [id, peer] : peers_) {
    dht::Table& table = peer.host->engine().table();
    std::vector<NodeId> dead;
    table.ForEach([&](const dht::Table::Entry& entry) {
      if (departed.contains(entry.id)) dead.push_back(entry.id);
    });
    for (const NodeId& each : dead) table.Remove(each);
    TopUp(peer.host->engine());
  }
}

// The nodes of one bucket lie side by side in the census.
void World::TopUp(dht::Engine& engine) {
  std::span<const dht::Contact> nearer = census_;
  for (int distance = wire::kMaxDistance; distance > 0 && !nearer.empty(); --distance) {
    const auto is_zero = [bit = distance - 1](const NodeId& id) {
      return (id.bytes[31 - bit / 8] >> (bit % 8) & 1) == 0;
    };
    const auto middle = std::ranges::partition_point(nearer, is_zero, &dht::Contact::id);
    std::span<const dht::Contact> bucket(middle, nearer.end());
    nearer = {nearer.begin(), middle};
    if (!is_zero(engine.id())) std::swap(nearer, bucket);
    for (size_t i = 0; i < bucket.size(); ++i) {
      if (engine.table().bucket(distance).size() == dht::kBucketSize) break;
      const dht::Contact& contact =
          bucket[bucket.size() <= dht::kBucketSize ? i : network_.random().Below(bucket.size())];
      if (engine.table().Find(contact.id()) != nullptr) continue;
      if (const auto admitted = engine.gate().Check(contact)) engine.table().Insert(*admitted);
    }
  }
}

}  // namespace kadgate::bench
