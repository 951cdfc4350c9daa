// The C API's functions that concern the node itself, and its topics.

#include <deque>

#include "api/c_types.h"
#include "base/bytes.h"

using kadgate::Applicant;
using kadgate::Endpoint;
using kadgate::GateStatus;
using kadgate::Node;
using kadgate::NodeId;
using kadgate::Operation;
using kadgate::Printable;
using kadgate::Subnet;
using kadgate::TopicStatus;
using kadgate::api::c::Begun;
using kadgate::api::c::Candidate;
using kadgate::api::c::IdAt;
using kadgate::api::c::NewError;
using kadgate::api::c::NewRecord;
using kadgate::api::c::NodeOf;
using kadgate::api::c::PartOf;
using kadgate::api::c::PointersTo;
using kadgate::api::c::Wrap;

kadgate_error* kadgate_node_start(const kadgate_options* options, uv_loop_s* loop,
                                  kadgate_node** node) {
  auto started =
      loop != nullptr ? Node::Start(options->options, loop) : Node::Start(options->options);
  *node = started.ok() ? reinterpret_cast<kadgate_node*>(started->release()) : nullptr;
  return NewError(started.status());
}

void kadgate_node_free(kadgate_node* node) { delete reinterpret_cast<Node*>(node); }

kadgate_record* kadgate_node_record(const kadgate_node* node) {
  return new kadgate_record(NodeOf(node).record());
}

kadgate_error* kadgate_node_record_without(const kadgate_node* node, const char* const* keys,
                                           size_t count, kadgate_record** record) {
  return NewRecord(NodeOf(node).RecordWithout(std::vector<std::string>(keys, keys + count)),
                   record);
}

void kadgate_node_listening(const kadgate_node* node, void (*visit)(void*, const char*),
                            void* context) {
  if (visit == nullptr) return;
  for (const Endpoint& each : NodeOf(node).listening()) visit(context, each.ToString().c_str());
}

void kadgate_node_peers(const kadgate_node* node, kadgate_record_fn visit, void* context) {
  if (visit == nullptr) return;
  std::ranges::for_each(NodeOf(node).Peers(), Wrap(visit, context));
}

void kadgate_node_pool_peers(const kadgate_node* node, kadgate_record_fn visit, void* context) {
  if (visit == nullptr) return;
  std::ranges::for_each(NodeOf(node).PoolPeers(), Wrap(visit, context));
}

void kadgate_node_discv4_peers(const kadgate_node* node,
                               void (*visit)(void*, const kadgate_discv4_peer*), void* context) {
  if (visit == nullptr) return;
  for (const kadgate::Discv4Peer& each : NodeOf(node).Discv4Peers()) {
    const std::string endpoint = each.endpoint.ToString();
    const std::optional<kadgate_record> record(each.record);
    const kadgate_discv4_peer peer = {each.id.bytes.data(), endpoint.c_str(),
                                      record ? &*record : nullptr};
    visit(context, &peer);
  }
}

void kadgate_node_warnings(const kadgate_node* node, void (*visit)(void*, const char*),
                           void* context) {
  if (visit == nullptr) return;
  for (const std::string& each : NodeOf(node).Warnings()) visit(context, each.c_str());
}

kadgate_error* kadgate_node_endpoint_of(const kadgate_node* node, const kadgate_record* peer,
                                        void (*visit)(void*, const char*), void* context) {
  const auto endpoint = NodeOf(node).EndpointOf(peer->record);
  if (endpoint.ok() && visit != nullptr) visit(context, endpoint->ToString().c_str());
  return NewError(endpoint.status());
}

static_assert(KADGATE_ADDRESS_SOURCE_NONE == static_cast<int>(kadgate::AddressSource::kNone) &&
              KADGATE_ADDRESS_SOURCE_OPERATOR ==
                  static_cast<int>(kadgate::AddressSource::kOperator));
static_assert(KADGATE_REACHABLE == static_cast<int>(kadgate::Reachability::kReachable) &&
              KADGATE_UNREACHABLE == static_cast<int>(kadgate::Reachability::kUnreachable));

void kadgate_node_address_status(const kadgate_node* node,
                                 void (*visit)(void*, const kadgate_address_status*),
                                 void* context) {
  if (visit == nullptr) return;
  for (const kadgate::AddressStatus& each : NodeOf(node).address_status()) {
    const std::string endpoint = each.advertised ? each.advertised->ToString() : "";
    const kadgate_address_status status = {each.ipv6, each.advertised ? endpoint.c_str() : nullptr,
                                           static_cast<int>(each.reachability),
                                           each.summary.c_str(), static_cast<int>(each.source)};
    visit(context, &status);
  }
}

void kadgate_node_refresh_dns(kadgate_node* node) { NodeOf(node).RefreshDns(); }

void kadgate_node_counters(const kadgate_node* node, void (*visit)(void*, const char*, uint64_t),
                           void* context) {
  if (visit == nullptr) return;
  for (const auto& [name, value] : NodeOf(node).Counters()) visit(context, name.c_str(), value);
}

kadgate_error* kadgate_node_set_entry(kadgate_node* node, const char* key, const uint8_t* value,
                                      size_t size) {
  return NewError(NodeOf(node).SetEntry(key, {value, size}));
}

kadgate_error* kadgate_node_remove_entry(kadgate_node* node, const char* key) {
  return NewError(NodeOf(node).RemoveEntry(key));
}

kadgate_error* kadgate_node_set_values(kadgate_node* node, const char* const* keys,
                                       const char* const* values, size_t count) {
  std::map<std::string, std::optional<kadgate::RecordValue>> changes;
  for (size_t i = 0; i < count; ++i) {
    changes[keys[i]].reset();
    if (values[i] == nullptr) continue;
    const auto parsed = kadgate::RecordValue::Parse(values[i]);
    if (!parsed.ok()) return NewError(parsed.status());
    changes[keys[i]] = *parsed;
  }
  return NewError(NodeOf(node).SetValues(changes));
}

kadgate_operation kadgate_node_watch_record(kadgate_node* node, kadgate_record_fn on_change,
                                            void* context) {
  return static_cast<uint64_t>(NodeOf(node).WatchRecord(Wrap(on_change, context)));
}

void kadgate_node_add_bootnode(kadgate_node* node, const kadgate_record* bootnode) {
  NodeOf(node).AddBootnodes({bootnode->record});
}

kadgate_error* kadgate_node_add_bootnode_url(kadgate_node* node, const char* url) {
  return NewError(NodeOf(node).AddBootnodeUrls({url}));
}

kadgate_error* kadgate_node_add_enode(kadgate_node* node, const char* url) {
  return NewError(NodeOf(node).AddEnodes({url}));
}

void kadgate_node_cancel(kadgate_node* node, kadgate_operation operation) {
  NodeOf(node).Cancel(static_cast<Operation>(operation));
}

kadgate_error* kadgate_node_set_pool(kadgate_node* node, const kadgate_options* options,
                                     int (*groups_of)(void*, const kadgate_record*),
                                     uint8_t (*wanted_by)(void*, const kadgate_record*),
                                     void* context) {
  kadgate::PoolOptions pool = PartOf(options, &kadgate_options::pool);
  if (groups_of != nullptr) {
    pool.groups_of = [=](const kadgate::Record& record) {
      const kadgate_record view(record);
      const int groups = groups_of(context, &view);
      return groups < 0 || groups > UINT8_MAX ? std::nullopt : std::optional<uint8_t>(groups);
    };
  }
  if (wanted_by != nullptr) {
    pool.wanted_by = [=](const kadgate::Record& asker) {
      const kadgate_record view(asker);
      return wanted_by(context, &view);
    };
  }
  return NewError(NodeOf(node).SetPool(std::move(pool)));
}

kadgate_error* kadgate_node_ban(kadgate_node* node, const char* target, uint64_t duration_ms) {
  const std::chrono::milliseconds duration(std::min<uint64_t>(duration_ms, INT64_MAX / 1000));
  if (const auto id = NodeId::Parse(target)) return NewError(NodeOf(node).Ban(*id, duration));
  if (const auto net = Subnet::Parse(target)) return NewError(NodeOf(node).Ban(*net, duration));
  return NewError(absl::InvalidArgumentError("\"" + Printable(target) +
                                             "\" is not an address, a network or a node ID"));
}

kadgate_error* kadgate_node_reload_gate(kadgate_node* node) {
  return NewError(NodeOf(node).ReloadGate());
}

void kadgate_node_gate_status(const kadgate_node* node,
                              void (*visit)(void*, const kadgate_gate_status*), void* context) {
  if (visit == nullptr) return;
  const GateStatus gate = NodeOf(node).gate_status();
  std::deque<Candidate> peers;
  for (const Applicant& peer : gate.admitted) peers.emplace_back(peer);
  std::deque<kadgate_refusal> kinds;
  for (const auto& [kind, count] : gate.refusals) {
    kinds.push_back({kind.first.c_str(), kind.second.c_str(), count});
  }
  const auto admitted = PointersTo<kadgate_applicant>(peers);
  const auto refusals = PointersTo<kadgate_refusal>(kinds);
  const kadgate_gate_status status = {admitted.data(), admitted.size(), gate.in_progress,
                                      gate.admissions, refusals.data(), refusals.size()};
  visit(context, &status);
}

kadgate_error* kadgate_node_advertise(kadgate_node* node, const char* topic,
                                      kadgate_operation* operation) {
  return Begun(NodeOf(node).Advertise(topic), operation);
}

kadgate_error* kadgate_node_search(kadgate_node* node, const char* topic,
                                   kadgate_record_fn on_provider, void* context,
                                   kadgate_operation* operation) {
  return Begun(NodeOf(node).Search(topic, Wrap(on_provider, context)), operation);
}

kadgate_error* kadgate_node_advertise_by_id(kadgate_node* node, const uint8_t id[32],
                                            kadgate_operation* operation) {
  return Begun(NodeOf(node).AdvertiseById(IdAt(id)), operation);
}

kadgate_error* kadgate_node_search_by_id(kadgate_node* node, const uint8_t id[32],
                                         kadgate_record_fn on_provider, void* context,
                                         kadgate_operation* operation) {
  return Begun(NodeOf(node).SearchById(IdAt(id), Wrap(on_provider, context)), operation);
}

void kadgate_node_topic_status(const kadgate_node* node,
                               void (*visit)(void*, const kadgate_topic_status*), void* context) {
  if (visit == nullptr) return;
  const TopicStatus now = NodeOf(node).topic_status();
  const kadgate_topic_status status = {now.ads, now.topics, now.advertised, now.registrations};
  visit(context, &status);
}
