#include "api/core.h"

#include "api/host_names.h"
#include "crypto/key_file.h"

namespace kadgate::api {
namespace {

// Plenty to find a live one among, and few enough to ping at once beside the bootnodes.
constexpr int kStoredSeeds = 96;

absl::StatusOr<dht::Config> ConfigFrom(const NodeOptions& options) {
  if (options.protocol_id.size() != sizeof(wire::ProtocolId)) {
    return absl::InvalidArgumentError("the protocol ID \"" + Printable(options.protocol_id) +
                                      "\" is not six bytes long, as \"discv5\" is");
  }
  if (options.request_timeout <= Duration()) {
    return absl::InvalidArgumentError("the request timeout must be above zero");
  }
  if (options.discv4 && (!options.gate.specs.empty() || options.gate.callback)) {
    return absl::InvalidArgumentError(
        "discv4 cannot be used with a gate, since a discv4 peer cannot be examined");
  }
  dht::Config config;
  config.protocol_id = ToArray<6>(AsBytes(options.protocol_id));
  for (const auto& [key, value] : options.entries) config.entries[key] = wire::StringValue(value);
  for (const auto& [key, value] : options.values) config.entries[key] = value.rlp();
  config.client_only = options.client_only;
  config.netrestrict = options.netrestrict;
  config.limits = options.limits;
  config.request_timeout = options.request_timeout;
  if (absl::Status status = topics::Announce(options.topic_scheme, config); !status.ok())
    return status;
  return config;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Core>> Core::Start(const NodeOptions& options, uv_loop_t* loop,
                                                  const Tuning& tuning) {
  std::unique_ptr<Core> core(new Core(loop));
  if (absl::Status status = core->Open(options, tuning); !status.ok()) return status;
  core->Connect();
  core->engine_->Join(options.bootnodes);
  if (core->data_dir_)
    core->engine_->Join(core->data_dir_->store().LoadPeers(kStoredSeeds), dht::SeedKind::kStored);
  if (core->data_dir_ && core->discv4_) {
    core->discv4_->Join(core->data_dir_->store().LoadEnodes(kStoredSeeds), dht::SeedKind::kStored);
  }
  return core;
}

absl::Status Core::Open(const NodeOptions& options, const Tuning& tuning) {
  auto config = ConfigFrom(options);
  if (!config.ok()) return config.status();

  if (!options.data_dir.empty()) {
    auto data_dir = io::DataDir::Open(options.data_dir, options.log);
    if (!data_dir.ok()) return data_dir.status();
    data_dir_ = *std::move(data_dir);
    config->previous_record = data_dir_->store().LoadRecord();
  }
  OpenSharedDir(options);
  const auto key = LoadKey(options);
  if (!key.ok()) return key.status();

  auto transport = io::UdpTransport::Open(loop_, scheduler_, EndpointsToBind(options));
  if (!transport.ok()) return transport.status();
  transport_ = *std::move(transport);
  transport_->sends().log = options.log;
  if (absl::Status status = gates_.Open(options, loop_, *transport_, *config); !status.ok())
    return status;
  if (absl::Status status = SetAddresses(options, listening(), *config); !status.ok()) {
    return status;
  }

  if (tuning.adjust) tuning.adjust(*config);
  dht::RecordCache& records =
      tuning.shared_records != nullptr ? *tuning.shared_records : own_records_.emplace();
  auto engine = dht::Engine::Create(
      {scheduler_, random_, records, *transport_, options.log, shared_dir_.get()}, *key,
      *std::move(config));
  if (!engine.ok()) return engine.status();
  engine_ = *std::move(engine);
  gates_.Guard(*engine_);
  topics_.emplace(*engine_, options.topic_scheme);
  if (options.discv4) {
    discv4_ = std::make_unique<dht::discv4::Service>(*engine_, *key, options.discv4_rate);
  }
  bootnodes_ = options.bootnodes;
  return FollowTheWorld(options);
}

void Core::OpenSharedDir(const NodeOptions& options) {
  if (options.shared_dir.empty()) return;
  auto opened = io::SharedDir::Open(options.shared_dir);
  if (opened.ok()) {
    shared_dir_ = *std::move(opened);
  } else if (options.log) {
    options.log(LogLevel::kWarning, std::string(opened.status().message()) +
                                        "; other clients may ban a host that starts many nodes");
  }
}

absl::Status Core::FollowTheWorld(const NodeOptions& options) {
  host_watch_.emplace(options, *engine_, *transport_);
  auto name = AdvertisedName::Follow(options, loop_, *engine_);
  if (!name.ok()) return name.status();
  advertised_name_ = *std::move(name);
  auto forwarding = PortForwarding::Start(options, listening(), loop_, *engine_, gates_);
  if (!forwarding.ok()) return forwarding.status();
  port_forwarding_ = *std::move(forwarding);
  const auto tell = [this] {
    if (on_seeded) on_seeded();
  };
  dns_server_ = options.dns.resolver;
  url_seeds_
      .emplace(*engine_, discv4_.get(),
               ResolverOn(loop_, scheduler_, engine_->config(), dns_server_))
      .on_started = tell;
  url_seeds_->why_unsent = [this](const Endpoint& to) { return transport_->sends().WhyUnsent(to); };
  if (absl::Status status = AddBootnodeUrls(options.bootnode_urls); !status.ok()) return status;
  auto dns_seeds = FollowDnsLists(options, loop_, *engine_, tell);
  if (!dns_seeds.ok()) return dns_seeds.status();
  dns_seeds_ = *std::move(dns_seeds);
  return absl::OkStatus();
}

absl::Status Core::AddBootnodeUrls(const std::vector<std::string>& urls) {
  std::vector<wire::NodeUrl> parsed;
  for (const std::string& text : urls) {
    const auto url = wire::NodeUrl::Parse(text);
    if (!url.ok()) return url.status();
    parsed.push_back(*url);
  }
  if (!std::ranges::all_of(parsed, [](const auto& url) { return url.ip().has_value(); })) {
    absl::Status trial = io::Resolver::Create(loop_, dns_server_).status();
    if (absl::IsInvalidArgument(trial)) return trial;
  }
  url_seeds_->Add(parsed);
  return absl::OkStatus();
}

void Core::RefreshDns() {
  url_seeds_->Hurry();
  if (dns_seeds_) dns_seeds_->Hurry();
  if (advertised_name_) advertised_name_->Hurry();
}

std::vector<std::string> Core::Warnings() const {
  std::vector<std::string> warnings;
  // A network may speak discv4 alone, and a bootnode may answer and yet not be fit for the table.
  const bool answered = (discv4_ && discv4_->table().responsive() > 0) || url_seeds_->any_answers();
  const char* alone = engine_->refresher().warning();
  if (alone != nullptr && !answered) warnings.emplace_back(alone);
  if (std::string text = discv4_ ? discv4_->warning() : ""; !text.empty()) warnings.push_back(text);
  std::ranges::move(url_seeds_->Warnings(), std::back_inserter(warnings));
  return warnings;
}

absl::Status Core::SetPool(PoolOptions options) {
  absl::Status status = engine_->pool_keeper().Configure(std::move(options));
  if (discv4_) discv4_->Regroup();
  if (data_dir_ && !pool_saver_ && engine_->pool().active()) {
    pool_saver_.emplace(*engine_, data_dir_->store());
  }
  return status;
}

absl::StatusOr<crypto::PrivateKey> Core::LoadKey(const NodeOptions& options) {
  if (!options.secret_key.empty()) {
    if (auto key = crypto::PrivateKey::Parse(options.secret_key)) return *key;
    return absl::InvalidArgumentError("the secret key is not 32 bytes that make a secp256k1 key");
  }
  if (!options.key_file.empty()) {
    auto key = crypto::ReadKeyFile(options.key_file);
    return key.ok() ? key : absl::InvalidArgumentError(key.status().message());
  }
  if (data_dir_) return data_dir_->LoadOrCreateKey();
  // A verdict is for an ID, so under a gate one run would inherit another's.
  if (shared_dir_ && options.client_only && options.gate.specs.empty() && !options.gate.callback) {
    auto key = shared_dir_->LoadOrCreateClientKey();
    if (key.ok()) return key;
    if (options.log)
      options.log(LogLevel::kWarning,
                  std::string(key.status().message()) + "; using a new identity");
  }
  return crypto::PrivateKey::Generate(random_);
}

void Core::Connect() {
  transport_->Start([this](const Endpoint& from, ByteView datagram, const IpAddress& local) {
    engine_->Receive(from, datagram, local);
  });
  if (data_dir_)
    saver_.emplace(*engine_, data_dir_->store(), discv4_ ? &discv4_->table() : nullptr);
  if (saver_ && discv4_) discv4_->on_peer = [this] { saver_->OnPeer(discv4_->table().size()); };
  engine_->on_peer = [this](const dht::Contact& peer) {
    if (saver_) saver_->OnPeer(engine_->table().size());
    engine_->env().Log(LogLevel::kDebug, "table has " + peer.ToString());
  };
  engine_->on_record = [this] {
    if (saver_) saver_->OnRecord();
    engine_->env().Log(LogLevel::kInfo, "our record is now " + engine_->record().ToString());
    WarnOfLowPorts();
    if (on_record) on_record();
  };
  WarnOfLowPorts();
}

void Core::WarnOfLowPorts() {
  for (const auto& endpoint : {engine_->record().udp4(), engine_->record().udp6()}) {
    if (!endpoint || endpoint->port > dht::kHighestServicePort ||
        std::exchange(warned_of_port_, true))
      continue;
    engine_->env().Log(
        LogLevel::kWarning,
        "the record names port " + std::to_string(endpoint->port) +
            ", and geth and kadgate dial no port up to 1024 that a peer tells them of; only those "
            "who are given this record will find the node");
  }
}

}  // namespace kadgate::api
