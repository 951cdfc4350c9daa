#include "api/core.h"

#include "crypto/key_file.h"

namespace kadgate::api {
namespace {

// Plenty to find a live one among, and few enough to ping at once beside the bootnodes.
constexpr int kStoredSeeds = 96;

bool IsWildcard(const IpAddress& ip) {
  return std::ranges::all_of(ip.bytes(), [](uint8_t byte) { return byte == 0; });
}

std::vector<Endpoint> EndpointsToBind(const NodeOptions& options) {
  if (!options.listen.empty()) return options.listen;
  const IpAddress any_v4 = IpAddress::FromBytes(ByteArray<4>{}).value_or(IpAddress());
  std::vector<Endpoint> both = {{any_v4, options.default_port}};
  if (io::HasIpv6()) both.push_back({IpAddress(), options.default_port});
  return both;
}

absl::Status SetAddresses(const std::vector<Endpoint>& bound,
                          const std::vector<Endpoint>& advertise, dht::Config& config) {
  config.ipv4 = config.ipv6 = false;
  for (Endpoint endpoint : bound) {
    (endpoint.ip.is_v4() ? config.ipv4 : config.ipv6) = true;
    if (IsWildcard(endpoint.ip) && !config.client_only) endpoint.ip = io::GuessAddress(endpoint.ip);
    config.addresses.push_back({endpoint});
  }
  for (const Endpoint& endpoint : advertise) {
    const auto refuse = [&](const std::string& cause) {
      return absl::InvalidArgumentError("cannot advertise " + endpoint.ip.ToString() + ": " +
                                        cause);
    };
    const auto address = std::ranges::find_if(config.addresses, [&](const auto& each) {
      return each.endpoint.ip.is_v4() == endpoint.ip.is_v4();
    });
    if (address == config.addresses.end()) return refuse("nothing listens on its address family");
    if (address->fixed) return refuse("a record has room for one address of each family");
    if (dht::ScopeOf(endpoint.ip) == dht::Scope::kUnusable) return refuse("no peer can dial it");
    *address = {{endpoint.ip, endpoint.port != 0 ? endpoint.port : address->endpoint.port}, true};
  }
  return absl::OkStatus();
}

absl::StatusOr<dht::Config> ConfigFrom(const NodeOptions& options) {
  if (options.protocol_id.size() != sizeof(wire::ProtocolId)) {
    return absl::InvalidArgumentError("the protocol ID \"" + Printable(options.protocol_id) +
                                      "\" is not six bytes long, as \"discv5\" is");
  }
  if (options.request_timeout <= Duration()) {
    return absl::InvalidArgumentError("the request timeout must be above zero");
  }
  dht::Config config;
  config.protocol_id = ToArray<6>(AsBytes(options.protocol_id));
  for (const auto& [key, value] : options.entries) config.entries[key] = wire::StringValue(value);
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
  if (core->data_dir_) core->engine_->Join(core->data_dir_->store().LoadPeers(kStoredSeeds));
  return core;
}

absl::Status Core::Open(const NodeOptions& options, const Tuning& tuning) {
  auto config = ConfigFrom(options);
  if (!config.ok()) return config.status();
  if (absl::Status status = gates_.Open(options, loop_, *config); !status.ok()) return status;

  if (!options.data_dir.empty()) {
    auto data_dir = io::DataDir::Open(options.data_dir, options.log);
    if (!data_dir.ok()) return data_dir.status();
    data_dir_ = *std::move(data_dir);
    config->previous_record = data_dir_->store().LoadRecord();
  }
  const auto key = LoadKey(options);
  if (!key.ok()) return key.status();

  auto transport = io::UdpTransport::Open(loop_, scheduler_, EndpointsToBind(options));
  if (!transport.ok()) return transport.status();
  transport_ = *std::move(transport);
  if (absl::Status status = SetAddresses(listening(), options.advertise, *config); !status.ok()) {
    return status;
  }

  if (tuning.adjust) tuning.adjust(*config);
  dht::RecordCache& records =
      tuning.shared_records != nullptr ? *tuning.shared_records : own_records_.emplace();
  auto engine = dht::Engine::Create({scheduler_, random_, records, *transport_, options.log}, *key,
                                    *std::move(config));
  if (!engine.ok()) return engine.status();
  engine_ = *std::move(engine);
  gates_.Guard(*engine_);
  topics_.emplace(*engine_, options.topic_scheme);
  bootnodes_ = options.bootnodes;
  auto dns_seeds = FollowDnsLists(options, loop_, *engine_, [this] {
    if (on_lists_read) on_lists_read();
  });
  if (dns_seeds.ok()) dns_seeds_ = *std::move(dns_seeds);
  return dns_seeds.status();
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
  return data_dir_ ? data_dir_->LoadOrCreateKey() : crypto::PrivateKey::Generate(random_);
}

void Core::Connect() {
  transport_->Start(
      [this](const Endpoint& from, ByteView datagram) { engine_->Receive(from, datagram); });
  if (data_dir_) saver_.emplace(*engine_, data_dir_->store());
  engine_->on_peer = [this](const dht::Contact& peer) {
    if (saver_) saver_->OnPeer();
    engine_->env().Log(LogLevel::kDebug, "table has " + peer.ToString());
  };
  engine_->on_record = [this] {
    if (saver_) saver_->OnRecord();
    engine_->env().Log(LogLevel::kInfo, "our record is now " + engine_->record().ToString());
    if (on_record) on_record();
  };
}

}  // namespace kadgate::api
