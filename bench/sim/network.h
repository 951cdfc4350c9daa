// A network of real engines in virtual time. A run is the same for the same seed. No socket is ever
// opened, so any address may be used.

#ifndef KADGATE_BENCH_SIM_NETWORK_H_
#define KADGATE_BENCH_SIM_NETWORK_H_

#include <random>
#include <set>

#include "dht/engine.h"

namespace kadgate::sim {

class VirtualClock final : public dht::Scheduler {
 public:
  dht::Time now() const override { return now_; }
  uint64_t unix_ms() const override;

  // Runs timers until `done` holds or `limit` has passed. Returns whether it holds.
  bool RunUntil(const std::function<bool()>& done, Duration limit);
  void RunFor(Duration duration) {
    RunUntil([] { return false; }, duration);
  }

  // Runs no timer. Those that fall due meanwhile are late.
  void Skip(Duration duration) { now_ += duration; }

 private:
  dht::Time now_{std::chrono::hours(1)};
};

class SeededRandom final : public crypto::Random {
 public:
  explicit SeededRandom(uint64_t seed) : generator_(seed) {}

 private:
  void Generate(std::span<uint8_t> out) override;

  std::mt19937_64 generator_;
};

struct Conditions {
  Duration delay = std::chrono::milliseconds(25);  // One way.
  Duration jitter{};                               // Up to this much more, for each packet.
  double loss = 0;
};

struct Datagram {
  Endpoint from;
  Endpoint to;
  Bytes payload;
};

struct HostOptions {
  // Without `addresses`, the record has the host's endpoints, as fixed addresses.
  dht::Config config;

  // At most one for each family. Without any, the host gets an IPv4 address in a /24 of its own.
  std::vector<Endpoint> endpoints;

  std::optional<crypto::PrivateKey> key;

  // Takes packets only from endpoints that it has sent to.
  bool behind_nat = false;

  LogCallback log;
};

class Network;

class Host final : private dht::DatagramSink {
 public:
  Host(Network& network, HostOptions options);
  ~Host() override { Stop(); }

  // Vanishes without a word. The record and the endpoints remain.
  void Stop();

  // Starts afresh, with the same key and no other state.
  void Restart();

  bool alive() const { return engine_ != nullptr; }
  dht::Engine& engine() { return *engine_; }
  const Record& record() const { return alive() ? engine_->record() : last_record_; }
  const NodeId& id() const { return last_record_.id(); }
  const Endpoint& endpoint() const { return options.endpoints.front(); }
  dht::Contact contact() const { return {record(), endpoint()}; }

  // Keeps something that refers to the engine, and destroys it just before the engine.
  template <typename T>
  T& Attach(std::shared_ptr<T> attachment) {
    attachments_.push_back(attachment);
    return *attachment;
  }

  HostOptions options;     // Changes hold from the next Restart.
  Duration extra_delay{};  // For packets to and from this host.

 private:
  friend class Network;

  Record Boot();
  void Send(const Endpoint& to, ByteView datagram) override;
  bool SendAside(const IpAddress& local, const Endpoint& to, ByteView datagram) override;
  void Deliver(const Datagram& datagram);

  Network& network_;
  std::unique_ptr<dht::Engine> engine_;
  Record last_record_;
  std::vector<std::shared_ptr<void>> attachments_;
  std::set<Endpoint> nat_holes_;
};

class Network {
 public:
  explicit Network(uint64_t seed = 1, Conditions initial = {}, size_t record_cache = 1 << 14);
  ~Network();

  // The host serves at once, but contacts nobody until its engine's Join is called.
  Host& Add(HostOptions options = {});

  // Host::Restart, for a host that has been given further endpoints.
  void Restart(Host& host);

  // Destroys a host for good.
  void Remove(Host& host);

  // Gives every host the table that it would settle on, without the traffic: for each bucket, up to
  // 16 hosts drawn at random. Hosts stopped afterwards leave dead entries.
  void FillTables();

  // On average once in `lifetime` for each host, one is removed and `replace` is called, which
  // should add another. Hosts for which `spare` holds are passed over.
  void StartChurn(Duration lifetime, std::function<void()> replace,
                  std::function<bool(const Host&)> spare = nullptr);

  // Sends a packet, subject to the conditions and the tap.
  void Send(Datagram datagram);

  // Hands a packet over at once.
  void Deliver(const Datagram& datagram);

  // Runs a lookup to its end.
  dht::LookupResult Lookup(Host& from, const NodeId& target, dht::LookupOptions options = {});

  // The true answer to a lookup: the closest live hosts, other than `asker`.
  std::vector<NodeId> Closest(const NodeId& target, const Host* asker = nullptr) const;

  Host& RandomLiveHost();
  NodeId RandomId() { return {random_.Array<32>()}; }

  const std::vector<std::unique_ptr<Host>>& hosts() const { return hosts_; }
  VirtualClock& clock() { return clock_; }
  crypto::Random& random() { return random_; }
  uint64_t packets() const { return packets_; }

  Conditions conditions;

  // Sees each packet as it is sent. It may change it, or return false to drop it.
  std::function<bool(Datagram&)> tap;

  // Whether Add hands out addresses in 10/8, which subnet limits pass over, or public ones.
  bool lan_addresses = false;

 private:
  friend class Host;

  Endpoint NextEndpoint();

  VirtualClock clock_;
  SeededRandom random_;
  dht::RecordCache records_;  // Shared, so that a record is in memory once.
  std::vector<std::unique_ptr<Host>> hosts_;
  std::unordered_map<Endpoint, Host*, wire::KeyedHash> by_endpoint_;
  std::unique_ptr<dht::Timer> churn_;
  uint32_t addresses_used_ = 0;
  uint64_t packets_ = 0;
};

}  // namespace kadgate::sim

#endif  // KADGATE_BENCH_SIM_NETWORK_H_
