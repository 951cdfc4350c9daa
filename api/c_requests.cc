// The C API's functions that talk to peers.

#include "api/c_types.h"
#include "base/bytes.h"

namespace kadgate::api::c {
namespace {

static_assert(KADGATE_MAX_TALK_SIZE == kMaxTalkSize);

// Each View is the C form of one kind of result.

struct PongView : kadgate_pong, Pinned {
  explicit PongView(const Pong& pong) : own_observed(pong.observed.ToString()) {
    round_trip_us = pong.round_trip.count();
    record_seq = pong.record_seq;
    observed = own_observed.c_str();
  }

  std::string own_observed;
};

struct LookupView : kadgate_lookup_result {
  explicit LookupView(const LookupResult& result) : own_closest(result.closest) {
    closest = &own_closest;
    requests = result.requests;
    timeouts = result.timeouts;
    elapsed_us = result.elapsed.count();
  }

  RecordsView own_closest;
};

// Borrows the ID.
struct TracedRequestView : kadgate_traced_request, Pinned {
  explicit TracedRequestView(const TracedRequest& request) {
    for (const Duration time : request.overdue) own_overdue.push_back(time.count());
    node = request.node.bytes.data();
    sent_us = request.sent.count();
    challenged_us = request.challenged ? request.challenged->count() : -1;
    overdue_us = own_overdue.data();
    overdue_count = own_overdue.size();
    answered_us = request.answered ? request.answered->count() : -1;
    records = request.records;
  }

  std::vector<uint64_t> own_overdue;
};

struct TracedLookupView : kadgate_traced_lookup {
  explicit TracedLookupView(const TracedLookup& trace)
      : own_result(trace.result), own_requests(trace.requests) {
    result = &own_result;
    requests = own_requests.pointers.data();
    request_count = own_requests.pointers.size();
  }

  LookupView own_result;
  Views<kadgate_traced_request, TracedRequestView> own_requests;
};

struct Question : kadgate_talk_request, Pinned {
  explicit Question(TalkRequest asked)
      : request(std::move(asked)), own_peer(request.peer), own_from(request.from.ToString()) {
    peer = &own_peer;
    from = own_from.c_str();
    payload = request.payload.data();
    payload_size = request.payload.size();
  }

  TalkRequest request;
  kadgate_record own_peer;
  std::string own_from;
};

}  // namespace

}  // namespace kadgate::api::c

using kadgate::Bytes;
using kadgate::LookupOptions;
using kadgate::Record;
using kadgate::TalkOptions;
using kadgate::TalkRequest;
using kadgate::api::c::Error;
using kadgate::api::c::IdAt;
using kadgate::api::c::LookupView;
using kadgate::api::c::NodeOf;
using kadgate::api::c::PartOf;
using kadgate::api::c::PongView;
using kadgate::api::c::Question;
using kadgate::api::c::RecordsView;
using kadgate::api::c::Report;
using kadgate::api::c::TracedLookupView;
using kadgate::api::c::Wrap;

kadgate_operation kadgate_node_ping(kadgate_node* node, const kadgate_record* peer,
                                    kadgate_ping_fn done, void* context) {
  return static_cast<uint64_t>(NodeOf(node).Ping(peer->record, Report<PongView>(done, context)));
}

kadgate_operation kadgate_node_find_node(kadgate_node* node, const kadgate_record* peer,
                                         const int* distances, size_t count,
                                         kadgate_find_node_fn done, void* context) {
  return static_cast<uint64_t>(NodeOf(node).FindNode(peer->record, {distances, distances + count},
                                                     Report<RecordsView>(done, context)));
}

kadgate_operation kadgate_node_lookup(kadgate_node* node, const uint8_t target[32], int paths,
                                      kadgate_lookup_fn done, void* context) {
  LookupOptions options;
  if (paths != 0) options.paths = paths;
  return static_cast<uint64_t>(
      NodeOf(node).Lookup(IdAt(target), options, Report<LookupView>(done, context)));
}

kadgate_operation kadgate_node_trace_lookup(
    kadgate_node* node, const uint8_t target[32], const kadgate_options* options,
    void (*done)(void*, const kadgate_error*, const kadgate_traced_lookup*), void* context) {
  return static_cast<uint64_t>(NodeOf(node).TraceLookup(IdAt(target),
                                                        PartOf(options, &kadgate_options::lookup),
                                                        Report<TracedLookupView>(done, context)));
}

kadgate_operation kadgate_node_resolve_id(kadgate_node* node, const uint8_t id[32],
                                          kadgate_resolve_fn done, void* context) {
  return static_cast<uint64_t>(
      NodeOf(node).Resolve(IdAt(id), Report<kadgate_record>(done, context)));
}

kadgate_operation kadgate_node_resolve_record(kadgate_node* node, const kadgate_record* record,
                                              kadgate_resolve_fn done, void* context) {
  return static_cast<uint64_t>(
      NodeOf(node).Resolve(record->record, Report<kadgate_record>(done, context)));
}

kadgate_operation kadgate_node_ping_url(kadgate_node* node, const char* url, kadgate_ping_fn done,
                                        void* context) {
  return static_cast<uint64_t>(NodeOf(node).PingUrl(url, Report<PongView>(done, context)));
}

kadgate_operation kadgate_node_resolve_url(kadgate_node* node, const char* url,
                                           kadgate_resolve_fn done, void* context) {
  return static_cast<uint64_t>(NodeOf(node).ResolveUrl(url, Report<kadgate_record>(done, context)));
}

kadgate_operation kadgate_node_ping_enode(kadgate_node* node, const char* url, kadgate_ping_fn done,
                                          void* context) {
  return static_cast<uint64_t>(NodeOf(node).PingEnode(url, Report<PongView>(done, context)));
}

kadgate_operation kadgate_node_resolve_enode(kadgate_node* node, const char* url,
                                             kadgate_resolve_fn done, void* context) {
  return static_cast<uint64_t>(
      NodeOf(node).ResolveEnode(url, Report<kadgate_record>(done, context)));
}

kadgate_operation kadgate_node_discover(kadgate_node* node, kadgate_filter_fn filter,
                                        kadgate_record_fn on_peer, void* context) {
  const auto passes = [=](const Record& record) {
    if (filter == nullptr) return true;
    const kadgate_record view(record);
    return filter(context, &view);
  };
  return static_cast<uint64_t>(NodeOf(node).Discover(passes, Wrap(on_peer, context)));
}

kadgate_operation kadgate_node_reload_gate_in_background(kadgate_node* node,
                                                         void (*done)(void*, const kadgate_error*),
                                                         void* context) {
  return static_cast<uint64_t>(NodeOf(node).ReloadGateInBackground([=](const absl::Status& status) {
    const Error error(status);
    if (done != nullptr) done(context, status.ok() ? nullptr : &error);
  }));
}

kadgate_operation kadgate_node_publish_notice(kadgate_node* node, const uint8_t* notice,
                                              size_t size,
                                              void (*done)(void*, const kadgate_error*, size_t),
                                              void* context) {
  return static_cast<uint64_t>(
      NodeOf(node).PublishNotice({notice, size}, [=](const absl::StatusOr<size_t>& members) {
        const Error error(members.status());
        if (done != nullptr) done(context, members.ok() ? nullptr : &error, members.value_or(0));
      }));
}

kadgate_operation kadgate_node_talk(kadgate_node* node, const kadgate_record* peer,
                                    const char* protocol, size_t protocol_size,
                                    const uint8_t* payload, size_t payload_size,
                                    uint32_t timeout_ms, int attempts, kadgate_talk_fn done,
                                    void* context) {
  TalkOptions options;
  if (timeout_ms != 0) options.timeout = std::chrono::milliseconds(timeout_ms);
  if (attempts != 0) options.attempts = attempts;
  const auto report = [=](const absl::StatusOr<Bytes>& answer) {
    if (done == nullptr) return;
    if (answer.ok()) return done(context, nullptr, answer->data(), answer->size());
    const Error error(answer.status());
    done(context, &error, nullptr, 0);
  };
  return static_cast<uint64_t>(NodeOf(node).Talk(peer->record, {protocol, protocol + protocol_size},
                                                 {payload, payload_size}, options, report));
}

kadgate_operation kadgate_node_handle_talk(kadgate_node* node, const char* protocol,
                                           size_t protocol_size, kadgate_talk_handler_fn handler,
                                           void* context) {
  std::function<void(TalkRequest)> serve;
  if (handler != nullptr) {
    serve = [=](TalkRequest request) { handler(context, new Question(std::move(request))); };
  }
  return static_cast<uint64_t>(
      NodeOf(node).HandleTalk({protocol, protocol + protocol_size}, serve));
}

bool kadgate_talk_request_respond(kadgate_talk_request* request, const uint8_t* answer,
                                  size_t size) {
  return static_cast<Question*>(request)->request.respond({answer, size});
}

void kadgate_talk_request_free(kadgate_talk_request* request) {
  delete static_cast<Question*>(request);
}
