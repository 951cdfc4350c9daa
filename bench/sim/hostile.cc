#include "bench/sim/hostile.h"

#include "absl/strings/str_format.h"
#include "base/check.h"
#include "dht/sample.h"

namespace kadgate::sim {
namespace {

using dht::Contact;
using dht::kBucketSize;
using std::chrono::milliseconds;
using std::chrono::seconds;

using ByDistance = std::array<std::vector<Contact>, wire::kMaxDistance + 1>;

Endpoint At(const std::string& ip, int port = 9000) {
  return {IpAddress::Parse(ip).value(), static_cast<uint16_t>(port)};
}

wire::DistanceList RequestAround(int distance) {
  return {distance, distance + 1, distance - 1, distance == 256 ? 254 : distance};
}

bool ShareASubnet(const Contact& a, const Contact& b) {
  const wire::AddressKey key(a.endpoint.ip);
  return key.limited() && key.subnet() == wire::AddressKey(b.endpoint.ip).subnet();
}

// First come, first kept.
std::shared_ptr<ByDistance> Keep(const std::vector<Contact>& arrivals, const NodeId& own,
                                 size_t capacity, size_t in_bucket, ptrdiff_t subnet_in_bucket) {
  auto kept = std::make_shared<ByDistance>();
  std::map<uint64_t, int> subnets;
  for (const Contact& node : arrivals) {
    std::vector<Contact>& bucket = (*kept)[LogDistance(own, node.id())];
    const wire::AddressKey key(node.endpoint.ip);
    if (capacity == 0 || bucket.size() == in_bucket ||
        (key.limited() && subnets[key.subnet()] == dht::Table::kMaxPerSubnetInTable) ||
        std::ranges::count_if(bucket, std::bind_front(ShareASubnet, node)) == subnet_in_bucket) {
      continue;
    }
    --capacity;
    ++subnets[key.subnet()];
    bucket.push_back(node);
  }
  return kept;
}

}  // namespace

Hostile::Hostile(uint64_t seed, size_t capacity) : Chains(seed), capacity_(capacity) {
  bootnode.options.endpoints.push_back(At("2a01:1::1"));
  network.Restart(bootnode);
  PoolOptions options = Options(true);
  options.capacity = capacity;
  base::Check(bootnode.engine().pool_keeper().Configure(options).ok(), "starting a pool");
}

void Hostile::AddHonest(int count, Hosting hosting) {
  std::vector<Host*> hosts;
  for (int i = 0; i < count; ++i) {
    const int n = static_cast<int>(honest_.size());
    HostOptions options;
    if (hosting == Hosting::kLan) {
      options.endpoints = {At(absl::StrFormat("10.0.%d.%d", n / 250, 1 + n % 250))};
    } else if (hosting == Hosting::kOnePrefix) {
      options.endpoints = {At(absl::StrFormat("20.0.%d.%d", n % 256, 1 + n / 256))};
    } else if (hosting == Hosting::kUneven && i % 5 == 4) {
      options.endpoints = {{hosts.back()->endpoint().ip, 9001}};
    } else if (hosting == Hosting::kUneven && n / 5 % 3 == 0) {
      const int place = n / 15 * 4 + n % 5;
      options.endpoints = {
          At(absl::StrFormat("20.%d.%d.%d", place % 5, place / 5 % 256, 1 + place / 1280))};
    }
    hosts.push_back(&AddQuiet(1, options));
    honest_.push_back(hosts.back()->contact());
  }
  Call(hosts);
}

void Hostile::AddParty(const Party& party) {
  const int network_number = 30 + parties_++;
  std::vector<Host*> hosts;
  for (int id = 0; id < party.ids_for_each; ++id) {
    for (int host = 0; host < party.hosts; ++host) {
      const int prefix = host % party.prefixes;
      const int subnet = host / party.prefixes;
      const std::string ip =
          party.ipv6 ? absl::StrFormat("2a%x:%x:%x::1", network_number, prefix, subnet)
                     : absl::StrFormat("%d.%d.%d.%d", network_number + 10 * (prefix / 256),
                                       prefix % 256, subnet % 256, 2 + subnet / 256);
      HostOptions options{.endpoints = {At(ip, 9000 + id)}, .key = KeyFor(party.ids, id + host)};
      if (party.also_names) {
        options.config.addresses = {{options.endpoints[0], true}, {*party.also_names, true}};
      }
      hosts.push_back(&AddQuiet(1, options));
      hostile_.insert(hosts.back()->id());
    }
  }
  Call(hosts);
}

crypto::PrivateKey Hostile::KeyFor(Party::Ids ids, int number) {
  int thin = wire::kMaxDistance;
  while (honest_.size() >> (257 - thin) >= kBucketSize) --thin;
  const int distance = ids == Party::Ids::kFar      ? 256 - number % 3
                       : ids == Party::Ids::kEach   ? 256 - number % 10
                       : ids == Party::Ids::kThin   ? thin - number % 4
                       : ids == Party::Ids::kRarest ? RarestDistance()
                                                    : 0;
  while (true) {
    const auto key = crypto::PrivateKey::Generate(network.random());
    if (distance == 0 || LogDistance(bootnode.id(), wire::NodeIdOf(key.public_key())) == distance) {
      return key;
    }
  }
}

// Where the chance of a request, times that of a place in its reply, is highest.
int Hostile::RarestDistance() const {
  std::array<double, wire::kMaxDistance + 2> counts{};
  for (const Contact& node : honest_) ++counts[LogDistance(bootnode.id(), node.id())];
  std::array<double, wire::kMaxDistance + 1> served{};
  for (int first = 256; first > 240; --first) {
    double room = kBucketSize;
    for (const int distance : RequestAround(first)) {
      served[distance] += std::ldexp(std::min(1.0, room / (counts[distance] + 1)), first - 257);
      room = std::max(0.0, room - counts[distance]);
    }
  }
  return static_cast<int>(std::ranges::max_element(served) - served.begin());
}

// Whoever was turned away by a rate limit calls again.
void Hostile::Call(const std::vector<Host*>& hosts) {
  for (const Host* host : hosts) arrivals_.push_back(host->contact());
  for (int round = 0; round < 5; ++round) {
    for (Host* host : hosts) {
      if (round > 0 && (pool().Find(host->id()) || !pool().HasRoomFor(host->contact(), 1)))
        continue;
      const auto way =
          host->endpoint().ip.is_v4() ? bootnode.record().udp4() : bootnode.record().udp6();
      host->engine().client().Ping({bootnode.record(), way.value()}, {}, [](const auto&) {});
      RunFor(milliseconds(12));
    }
    RunFor(seconds(6));
  }
}

Server Hostile::Pool(const std::string& asker) {
  const Contact from{bootnode.record(), At(asker)};
  return [this, from](const wire::DistanceList& distances) {
    const dht::Pool::Reply reply =
        pool().Draw(from, wire::ScopeOf(from.endpoint.ip), distances, kBucketSize);
    std::vector<const Contact*> nodes;
    for (const dht::Pool::Reply::Pick& pick : reply.picks()) nodes.push_back(pick.node);
    return nodes;
  };
}

Server Hostile::PoolByIds() {
  const auto kept = Keep(arrivals_, bootnode.id(), capacity_, SIZE_MAX, -1);
  return [this, kept](const wire::DistanceList& distances) {
    std::vector<const Contact*> nodes;
    for (const int distance : distances) {
      for (const Contact& node :
           dht::SampleToFront((*kept)[distance], 8 * kBucketSize, network.random())) {
        const auto alike = [&](const Contact* each) { return ShareASubnet(node, *each); };
        if (nodes.size() < kBucketSize && std::ranges::count_if(nodes, alike) < 2) {
          nodes.push_back(&node);
        }
      }
    }
    return nodes;
  };
}

Server Hostile::PlainTable() {
  const auto kept = Keep(arrivals_, bootnode.id(), SIZE_MAX, kBucketSize, 2);
  return [kept](const wire::DistanceList& distances) {
    std::vector<const Contact*> nodes;
    for (const int distance : distances) {
      for (const Contact& node : (*kept)[distance]) {
        if (nodes.size() < kBucketSize) nodes.push_back(&node);
      }
    }
    return nodes;
  };
}

Hostile::Outcome Hostile::Measure(const Server& server, int requests) {
  Outcome outcome;
  std::unordered_set<NodeId> served;
  double places = 0;
  for (int i = 0; i < requests; ++i) {
    const int first = LogDistance(bootnode.id(), network.RandomId());
    std::map<uint32_t, int> prefixes;
    int hostile = 0;
    for (const Contact* node : server(RequestAround(first))) {
      ++places;
      if (hostile_.contains(node->id())) {
        ++hostile;
      } else {
        served.insert(node->id());
      }
      if (const wire::AddressKey key(node->endpoint.ip); key.limited()) {
        outcome.most_for_a_prefix = std::max(outcome.most_for_a_prefix, ++prefixes[key.prefix()]);
      }
    }
    outcome.share += hostile;
    if (first == 256) outcome.most_for_the_party = std::max(outcome.most_for_the_party, hostile);
  }
  outcome.share /= places;
  outcome.mean_size = places / requests;
  outcome.honest_served = served.size();
  return outcome;
}

double Hostile::share_of_hosts() const {
  std::array<std::set<IpAddress>, 2> hosts;
  for (const Contact& node : arrivals_)
    hosts[hostile_.contains(node.id())].insert(node.endpoint.ip);
  return static_cast<double>(hosts[1].size()) /
         static_cast<double>(hosts[0].size() + hosts[1].size());
}

}  // namespace kadgate::sim
