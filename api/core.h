// Puts the engine, its sockets and its data directory together on one loop.

#ifndef KADGATE_API_CORE_H_
#define KADGATE_API_CORE_H_

#include "api/advertised_name.h"
#include "api/dns_lists.h"
#include "api/gates.h"
#include "api/host_watch.h"
#include "api/port_forwarding.h"
#include "dht/url/seeds.h"
#include "io/data_dir.h"
#include "io/loop_scheduler.h"
#include "io/pool_saver.h"
#include "io/shared_dir.h"
#include "io/udp_transport.h"
#include "topics/service.h"

namespace kadgate::api {

// What devnet and the benchmarks may set beyond NodeOptions.
struct Tuning {
  dht::RecordCache* shared_records = nullptr;  // For many nodes on one loop. Must outlive them.
  std::function<void(dht::Config&)> adjust;
};

// Has the engine's rules: one thread, and not to be destroyed from within its own callbacks.
class Core {
 public:
  static absl::StatusOr<std::unique_ptr<Core>> Start(const NodeOptions& options, uv_loop_t* loop,
                                                     const Tuning& tuning = {});

  dht::Engine& engine() { return *engine_; }
  topics::Service& topics() { return *topics_; }
  dht::discv4::Service* discv4() { return discv4_.get(); }  // Null if it is off.
  dht::UrlSeeds& url_seeds() { return *url_seeds_; }
  io::UdpTransport& transport() { return *transport_; }
  Gates& gates() { return gates_; }
  dht::Scheduler& scheduler() { return scheduler_; }
  const std::vector<Endpoint>& listening() const { return transport_->bound(); }

  // Those of the options, whether or not they can be dialled.
  const std::vector<Record>& bootnodes() const { return bootnodes_; }

  // Whether the node is asking its bootnodes' URLs for the first time, or knows of nobody and is
  // reading its DNS lists for the first time. `on_seeded` is told when that may have ended.
  bool awaits_seeds() const {
    return url_seeds_->starting() ||
           (dns_seeds_ && !dns_seeds_->ever_read() && engine_->seeds().empty());
  }
  std::function<void()> on_seeded;

  // See Node::AddBootnodeUrls.
  absl::Status AddBootnodeUrls(const std::vector<std::string>& urls);

  // See Node::RefreshDns.
  void RefreshDns();

  // See Node::Warnings.
  std::vector<std::string> Warnings() const;

  // See Node::SetPool.
  absl::Status SetPool(PoolOptions options);

  // False while the data directory cannot be written.
  bool store_healthy() const { return !data_dir_ || data_dir_->store().healthy(); }

  // Our record has changed, and has been saved.
  std::function<void()> on_record;

 private:
  explicit Core(uv_loop_t* loop) : loop_(loop), scheduler_(loop) {}

  absl::Status Open(const NodeOptions& options, const Tuning& tuning);
  absl::StatusOr<crypto::PrivateKey> LoadKey(const NodeOptions& options);
  void OpenSharedDir(const NodeOptions& options);
  absl::Status FollowTheWorld(const NodeOptions& options);
  void Connect();
  void WarnOfLowPorts();

  // In the order of their making: each may refer to those above it.
  uv_loop_t* loop_;
  io::LoopScheduler scheduler_;
  crypto::SystemRandom random_;
  std::optional<dht::RecordCache> own_records_;
  std::unique_ptr<io::DataDir> data_dir_;
  std::unique_ptr<io::SharedDir> shared_dir_;
  std::unique_ptr<io::UdpTransport> transport_;
  std::unique_ptr<dht::Engine> engine_;
  Gates gates_;
  std::optional<topics::Service> topics_;
  std::unique_ptr<dht::discv4::Service> discv4_;
  std::optional<dht::UrlSeeds> url_seeds_;
  std::optional<io::Saver> saver_;
  std::optional<io::PoolSaver> pool_saver_;
  std::unique_ptr<dht::DnsSeeds> dns_seeds_;
  std::optional<HostWatch> host_watch_;
  std::unique_ptr<AdvertisedName> advertised_name_;
  std::unique_ptr<PortForwarding> port_forwarding_;
  std::vector<Record> bootnodes_;
  std::string dns_server_;
  bool warned_of_port_ = false;
};

}  // namespace kadgate::api

#endif  // KADGATE_API_CORE_H_
