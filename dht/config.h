// The engine's settings, and the bound on each of its caches.

#ifndef KADGATE_DHT_CONFIG_H_
#define KADGATE_DHT_CONFIG_H_

#include "dht/host_facts.h"
#include "kadgate/options.h"
#include "wire/packet.h"
#include "wire/record.h"

namespace kadgate::dht {

// Kademlia's k: the size of a bucket, of a NODES reply and of a lookup's result.
inline constexpr size_t kBucketSize = 16;

// The nearest bucket that is worth asking for. Nearer than this, one node in 500 has a neighbour in
// a network of a million, and the others around the pair list both.
inline constexpr int kNearestBucket = 228;

// Every seed is tried while the table is small, and a bootnode at any size. A listed one is from
// a source that goes on giving.
enum class SeedKind : uint8_t { kBootnode, kStored, kListed };

// An address that peers reported in an earlier run, when the host was as it is now.
struct LearnedAddress {
  bool operator==(const LearnedAddress&) const = default;

  Endpoint endpoint;
  bool proven = false;  // Strangers got through to it.
};

// What we know of one family at the start.
struct LocalAddress {
  Endpoint endpoint;   // With an unspecified IP, the host's best address stands in.
  bool fixed = false;  // Named by the operator. Otherwise what we listen on.
  std::optional<LearnedAddress> learned;
  std::optional<Endpoint> listening;  // Beside a fixed one.
};

struct Config {
  bool keeps_table() const { return maintain_table && !client_only; }

  wire::ProtocolId protocol_id = wire::kDefaultProtocolId;

  // The record: at most one address for each family, other entries, and the last one published.
  std::vector<LocalAddress> addresses;
  wire::RecordEntries entries;
  std::optional<Record> previous_record;  // It stays in force if its content is the same.

  // Entries that are left out where the record has no room for them.
  wire::RecordEntries optional_entries;

  HostFacts host;

  // Whether to find out if strangers get through, and to withdraw an address where they do not.
  bool check_reachability = false;

  // See NodeOptions.
  bool client_only = false;
  std::vector<Subnet> netrestrict;
  Limits limits;
  Duration request_timeout = std::chrono::seconds(1);

  // The families that the sink can send to.
  bool ipv4 = true;
  bool ipv6 = false;

  // Whether to probe newcomers, revalidate and refresh. A client never does.
  bool maintain_table = true;

  // Off for a table that was handed over whole. It still takes in callers.
  bool refresh = true;

  // The longest that a silent entry goes unchecked, and the time between refreshes once settled.
  Duration revalidation_interval = std::chrono::minutes(3);
  Duration refresh_interval = std::chrono::minutes(5);

  // Whether our requests keep to PeerPacer. Tests of a peer's limits need a node that does not.
  bool paced = true;

  // Tells peers that the gate has not admitted nothing but PONG and our own record.
  bool is_private = false;

  size_t max_sessions = 8192;     // About 600 bytes each, with the peer's record.
  size_t max_challenges = 32768;  // About 200 bytes each. Only a flood fills it.
  size_t max_requests = 16384;    // Our own, in flight.
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_CONFIG_H_
