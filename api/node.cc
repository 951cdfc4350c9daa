// The functions of Node that concern the node itself.

#include "api/runtime.h"

namespace kadgate {
namespace {

// As good as for ever, and far from overflow when added to a clock.
constexpr Duration kLongestBan = std::chrono::years(100);

// The result is empty if the node is being destroyed.
template <typename Task>
auto Ask(api::Runtime& runtime, const Task& task) {
  decltype(task(runtime.engine())) result{};
  runtime.Call([&] { result = task(runtime.engine()); });
  return result;
}

template <typename Target>
absl::Status BanFor(api::Runtime& runtime, const Target& target, Duration duration) {
  if (duration < Duration()) return absl::InvalidArgumentError("the ban's duration is negative");
  return Ask(runtime, [&](dht::Engine& engine) {
    if (engine.Ban(target, std::min(duration, kLongestBan))) return absl::OkStatus();
    return absl::ResourceExhaustedError("the list of bans is full");
  });
}

}  // namespace

absl::StatusOr<std::unique_ptr<Node>> Node::Start(NodeOptions options, uv_loop_s* loop) {
  if (loop == nullptr) return absl::InvalidArgumentError("the loop is null");
  return api::Runtime::Start(std::move(options), loop);
}

absl::StatusOr<std::unique_ptr<Node>> Node::Start(NodeOptions options) {
  return api::Runtime::Start(std::move(options), nullptr);
}

Node::~Node() { runtime_->Close(); }

Record Node::record() const { return runtime_->record(); }

std::vector<Endpoint> Node::listening() const { return runtime_->listening(); }

std::vector<AddressStatus> Node::address_status() const {
  return Ask(*runtime_, [](dht::Engine& engine) { return engine.address_discovery().status(); });
}

void Node::RefreshDns() {
  runtime_->Call([&] { runtime_->core().RefreshDns(); });
}

std::vector<Record> Node::Peers() const {
  return Ask(*runtime_, [](dht::Engine& engine) {
    std::vector<Record> peers;
    engine.table().ForEach([&](const auto& entry) { peers.push_back(entry.contact.record); });
    return peers;
  });
}

std::vector<Record> Node::PoolPeers() const {
  return Ask(*runtime_, [](dht::Engine& engine) { return engine.pool().ListedRecords(); });
}

std::vector<Discv4Peer> Node::Discv4Peers() const {
  return Ask(*runtime_, [&](dht::Engine&) {
    std::vector<Discv4Peer> peers;
    dht::discv4::Service* service = runtime_->core().discv4();
    if (service == nullptr) return peers;
    service->table().ForEach([&](const auto& entry) {
      if (entry.responsive)
        peers.push_back({entry.id, entry.contact.endpoint, entry.contact.record});
    });
    return peers;
  });
}

std::vector<std::string> Node::Warnings() const {
  return Ask(*runtime_, [&](dht::Engine&) { return runtime_->core().Warnings(); });
}

absl::StatusOr<Endpoint> Node::EndpointOf(const Record& peer) const {
  return Ask(*runtime_, [&](dht::Engine& engine) -> absl::StatusOr<Endpoint> {
    const dht::Table::Entry* entry = engine.table().Find(peer.id());
    if (entry != nullptr && entry->contact.record == peer) return entry->contact.endpoint;
    const dht::Pool::Member* member = engine.pool().Find(peer.id());
    if (member != nullptr && member->contact.record == peer) return member->contact.endpoint;
    if (const auto contact = engine.addresses().Choose(peer)) return contact->endpoint;
    return absl::InvalidArgumentError(engine.addresses().WhyUndialable(peer));
  });
}

absl::Status Node::SetEntry(const std::string& key, ByteView value) {
  return Ask(*runtime_, [&](dht::Engine& engine) {
    return engine.local().Set(key, wire::StringValue(value));
  });
}

absl::Status Node::RemoveEntry(const std::string& key) {
  return Ask(*runtime_, [&](dht::Engine& engine) { return engine.local().Set(key, std::nullopt); });
}

absl::Status Node::SetValues(const std::map<std::string, std::optional<RecordValue>>& values) {
  std::map<std::string, std::optional<Bytes>> encoded;
  for (const auto& [key, value] : values) {
    encoded[key] = value ? std::optional(value->rlp()) : std::nullopt;
  }
  return Ask(*runtime_, [&](dht::Engine& engine) { return engine.local().SetAll(encoded); });
}

absl::StatusOr<Record> Node::RecordWithout(const std::vector<std::string>& keys) const {
  return Ask(*runtime_, [&](dht::Engine& engine) { return engine.local().Without(keys); });
}

absl::Status Node::SetPool(PoolOptions options) {
  return Ask(*runtime_, [&](dht::Engine&) { return runtime_->core().SetPool(std::move(options)); });
}

Operation Node::WatchRecord(RecordCallback on_change) {
  return runtime_->Begin([&runtime = *runtime_, on_change = std::move(on_change)](Operation op) {
    runtime.record_watchers[op] = std::make_shared<RecordCallback>(on_change);
    return api::OnEnd([&runtime, op] { runtime.record_watchers.erase(op); });
  });
}

void Node::AddBootnodes(const std::vector<Record>& bootnodes) {
  runtime_->Call([&] { runtime_->engine().Join(bootnodes); });
}

absl::Status Node::AddBootnodeUrls(const std::vector<std::string>& urls) {
  return Ask(*runtime_, [&](dht::Engine&) { return runtime_->core().AddBootnodeUrls(urls); });
}

void Node::Cancel(Operation operation) {
  runtime_->Call([&] { runtime_->End(operation); });
}

absl::Status Node::Ban(const Subnet& subnet, Duration duration) {
  return BanFor(*runtime_, subnet, duration);
}

absl::Status Node::Ban(const NodeId& id, Duration duration) {
  return BanFor(*runtime_, id, duration);
}

}  // namespace kadgate
