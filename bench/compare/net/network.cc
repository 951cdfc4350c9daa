#include "bench/compare/net/network.h"

#include <poll.h>

#include <cmath>
#include <random>

#include "absl/time/time.h"
#include "bench/compare/identity.h"

namespace kadgate::compare {
namespace {

using Members = std::span<const Network::Member*>;

void FillBucket(dht::Engine& engine, Members candidates, std::mt19937_64& random) {
  for (size_t i = 0; i < std::min(dht::kBucketSize, candidates.size()); ++i) {
    std::swap(candidates[i], candidates[i + random() % (candidates.size() - i)]);
    engine.table().Insert(engine.gate().Check(candidates[i]->contact).value());
  }
}

// `members` share their first `bit` bits. The next splits them in two, each a bucket of the other.
void FillTables(Members members, int bit, std::mt19937_64& random) {
  if (members.size() < 2) return;
  const auto rest = std::ranges::partition(members, [&](const Network::Member* member) {
    return (member->contact.id().bytes[bit / 8] & (0x80 >> bit % 8)) != 0;
  });
  const std::array halves = {Members(members.begin(), rest.begin()), Members(rest)};
  for (const int side : {0, 1}) {
    for (const Network::Member* member : halves[side]) {
      if (member->engine != nullptr) FillBucket(*member->engine, halves[1 - side], random);
    }
  }
  for (const Members half : halves) FillTables(half, bit + 1, random);
}

}  // namespace

Network::Network(const NetworkOptions& options) : round_trip_(options.round_trip) {
  const size_t dead = std::min<size_t>(
      std::llround(static_cast<double>(options.nodes) * options.dead_share), options.nodes - 1);
  const std::string series = "network " + std::to_string(options.seed);
  for (size_t host = 0; host < options.nodes; ++host) {
    wire::RecordEntries entries = TypicalEntries();
    if (std::floor((host + 1) * options.chain_share) > std::floor(host * options.chain_share)) {
      entries["eth2"] = wire::StringValue(options.eth2);
    }
    AddMember(NumberedKey(series, host), host < options.nodes - dead, entries);
  }
  std::vector<const Member*> all;
  all.reserve(members_.size());
  for (const Member& member : members_) all.push_back(&member);
  std::mt19937_64 random(options.seed);
  FillTables(all, 0, random);
}

void Network::AddMember(const crypto::PrivateKey& key, bool live,
                        const wire::RecordEntries& entries) {
  const LoopbackSocket::Host host = members_.size();
  if (host % kNodesPerSocket == 0) sockets_.emplace_back();
  const Endpoint endpoint = SocketOf(host).EndpointOf(host);
  if (!live) {
    members_.push_back({{TypicalRecord(key, endpoint), endpoint}, nullptr});
    return;
  }
  LiveNode& node = live_.emplace_back(*this, host);
  node.engine = dht::Engine::Create(
                    {*this, random_, records_, node}, key,
                    {.addresses = {{endpoint, true}}, .entries = entries, .maintain_table = false})
                    .value();
  members_.push_back({{node.engine->record(), endpoint}, node.engine.get()});
}

void Network::LiveNode::Send(const Endpoint& to, ByteView datagram) {
  network.held_.push_back({network.now() + network.round_trip_, host, to, ToBytes(datagram)});
}

dht::Time Network::now() const {
  return std::chrono::time_point_cast<Duration>(std::chrono::steady_clock::now());
}

void Network::RunDue() {
  while (next_deadline().value_or(dht::Time::max()) <= now()) RunNext();
  for (; !held_.empty() && held_.front().due <= now(); held_.pop_front()) {
    const Held& held = held_.front();
    SocketOf(held.from).Send(held.from, held.to, held.datagram);
  }
  for (LoopbackSocket& socket : sockets_) socket.Flush();
}

void Network::Serve() {
  std::vector<pollfd> watched;
  watched.reserve(sockets_.size());
  for (const LoopbackSocket& socket : sockets_) watched.push_back({socket.descriptor(), POLLIN});
  while (true) {
    dht::Time wake = next_deadline().value_or(now() + std::chrono::hours(1));
    if (!held_.empty()) wake = std::min(wake, held_.front().due);
    const timespec wait = absl::ToTimespec(absl::FromChrono(std::max(wake - now(), Duration())));
    ppoll(watched.data(), watched.size(), &wait, nullptr);
    for (size_t i = 0; i < watched.size(); ++i) {
      if (watched[i].revents == 0) continue;
      sockets_[i].Receive([&](LoopbackSocket::Host to, const Endpoint& from, ByteView datagram) {
        if (to < live_.size()) live_[to].engine->Receive(from, datagram);
      });
      RunDue();
    }
    RunDue();
  }
}

}  // namespace kadgate::compare
