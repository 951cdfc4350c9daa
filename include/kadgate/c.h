// The C API, for C and for other languages. Each function does what its namesake in the C++
// headers does, under the same rules on threads and callbacks.
//
// - A function that can fail returns an error, or NULL on success. Free it with kadgate_error_free.
// - Arguments are copied. What a callback is given is valid until it returns, but for a
//   TALK request and an applicant, which are the callback's to free.
// - `context` is passed back as it is. It may be freed once the callback of a single request has
//   been called, kadgate_node_cancel has returned, or kadgate_node_free has.
// - A callback that reports a result may be NULL. It is given either an error or a result.
// - Later releases add functions, option names, enumerators, and fields at the end of structs. Only
//   the library makes those structs, so never copy one.

#ifndef KADGATE_C_H_
#define KADGATE_C_H_

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "kadgate/export.h"

#ifdef __cplusplus
extern "C" {
#endif

struct uv_loop_s;
struct kadgate_auth_plugin;

typedef struct kadgate_record kadgate_record;
typedef struct kadgate_options kadgate_options;
typedef struct kadgate_node kadgate_node;
typedef uint64_t kadgate_operation;  // Never 0.

// The library's, as "1.0.0".
KADGATE_EXPORT const char* kadgate_version(void);

// Errors

// The numbers are those of absl::StatusCode and gRPC.
enum {
  KADGATE_INVALID_ARGUMENT = 3,
  KADGATE_DEADLINE_EXCEEDED = 4,
  KADGATE_NOT_FOUND = 5,
  KADGATE_ALREADY_EXISTS = 6,
  KADGATE_PERMISSION_DENIED = 7,
  KADGATE_RESOURCE_EXHAUSTED = 8,
  KADGATE_FAILED_PRECONDITION = 9,
  KADGATE_UNAVAILABLE = 14,
};

typedef struct kadgate_error {
  int code;
  const char* message;
} kadgate_error;

// Like every function that frees, it takes NULL too.
KADGATE_EXPORT void kadgate_error_free(kadgate_error* error);

// Records. What these return lives as long as the record.

KADGATE_EXPORT kadgate_error* kadgate_record_parse(const char* text, kadgate_record** record);
KADGATE_EXPORT kadgate_error* kadgate_record_decode(const uint8_t* encoded, size_t size,
                                                    kadgate_record** record);
KADGATE_EXPORT kadgate_record* kadgate_record_copy(const kadgate_record* record);
KADGATE_EXPORT void kadgate_record_free(kadgate_record* record);

KADGATE_EXPORT const char* kadgate_record_text(const kadgate_record* record);
KADGATE_EXPORT const uint8_t* kadgate_record_encoded(const kadgate_record* record, size_t* size);
KADGATE_EXPORT const uint8_t* kadgate_record_id(const kadgate_record* record);  // 32 bytes.
KADGATE_EXPORT uint64_t kadgate_record_seq(const kadgate_record* record);

// Endpoints are text throughout: "192.0.2.1:9000" or "[2001:db8::1]:9000". NULL if absent.
KADGATE_EXPORT const char* kadgate_record_udp4(const kadgate_record* record);
KADGATE_EXPORT const char* kadgate_record_udp6(const kadgate_record* record);

// "enode://...", or NULL if the record has no endpoint.
KADGATE_EXPORT const char* kadgate_record_enode_url(const kadgate_record* record);

// NULL unless `key` holds a byte string.
KADGATE_EXPORT const uint8_t* kadgate_record_get(const kadgate_record* record, const char* key,
                                                 size_t* size);

// A value of any kind, still in RLP. NULL if there is none.
KADGATE_EXPORT const uint8_t* kadgate_record_get_rlp(const kadgate_record* record, const char* key,
                                                     size_t* size);

// Visits every key, with its value still in RLP. A key need not end with a zero byte.
KADGATE_EXPORT void kadgate_record_entries(const kadgate_record* record,
                                           void (*visit)(void* context, const char* key,
                                                         size_t key_size, const uint8_t* value,
                                                         size_t size),
                                           void* context);

typedef struct kadgate_records {
  const kadgate_record* const* items;
  size_t count;
} kadgate_records;

typedef void (*kadgate_record_fn)(void* context, const kadgate_record* record);

// The length in bits of `a` XOR `b`: 0 for equal IDs, up to 256.
KADGATE_EXPORT int kadgate_log_distance(const uint8_t a[32], const uint8_t b[32]);

// Options

KADGATE_EXPORT kadgate_options* kadgate_options_new(void);
KADGATE_EXPORT void kadgate_options_free(kadgate_options* options);

// `name` is the path of a field in NodeOptions. Each call adds one item to a list.
//
//   listen, advertise                    list of "IP:PORT"; advertise takes a bare "IP" too
//   bootnodes                            list of "enr:..."
//   bootnode_urls                        list of "enode://..."
//   dns_lists                            list of "enrtree://..."
//   dns.resolver, dns.state_file         text
//   advertise_name, shared_dir           text
//   nat                                  "none", "any", "upnp" or "pmp"
//   netrestrict, limits.allow            list of "IP/BITS"
//   gate.specs                           list of "NAME:key=value,..."
//   data_dir, key_file, protocol_id      text
//   default_port                         a number
//   request_timeout, gate.verdict_lifetime                a duration, such as "500ms" or "2h"
//   client_only, limits.include_local, gate.is_private    "true" or "false"
//   discv4                               "true" or "false"
//   limits.handshakes, limits.requests, discv4_rate       "PER_IP,PER_SUBNET,TOTAL"
//   gate.policy                          "any" or "all"
//   topic_scheme                         "both", "radius", "topdisc" or "none"
//
// The other names are for one call rather than for the node. Only the functions named here read
// them, and take NULL options for the defaults. One object may serve them all.
//
// kadgate_dns_list_read and kadgate_dns_list_read_with_failures:
//   dns_list.follow_links                "true" or "false"
//   dns_list.enough                      a number
// kadgate_node_trace_lookup:
//   lookup.paths                         a number
// kadgate_node_set_pool:
//   pool.fill                            "true" or "false"
//   pool.capacity                        a number
// kadgate_node_monitor:
//   monitor.interval                     a duration
//   monitor.rate                         a number
//   monitor.resume                       list of "enr:...,endpoint=IP:PORT", each of which may go
//                                        on as in ",live=true,steady_for=2h,silent_for=1500us"
KADGATE_EXPORT kadgate_error* kadgate_options_set(kadgate_options* options, const char* name,
                                                  const char* value);

KADGATE_EXPORT void kadgate_options_set_secret_key(kadgate_options* options, const uint8_t key[32]);
KADGATE_EXPORT void kadgate_options_set_entry(kadgate_options* options, const char* key,
                                              const uint8_t* value, size_t size);

// For an entry of any kind. `value` is "rlp:HEX", "int:DECIMAL", "text:TEXT", or hex for bytes.
KADGATE_EXPORT kadgate_error* kadgate_options_set_value(kadgate_options* options, const char* key,
                                                        const char* value);

// Makes a list of values that are written like that, and visits it in the form "rlp:HEX".
KADGATE_EXPORT kadgate_error* kadgate_value_from_list(const char* const* items, size_t count,
                                                      void (*visit)(void* context,
                                                                    const char* value),
                                                      void* context);

// `plugin` is not copied, and must outlive the node.
KADGATE_EXPORT void kadgate_options_link_plugin(kadgate_options* options,
                                                const struct kadgate_auth_plugin* plugin);

enum { KADGATE_LOG_DEBUG, KADGATE_LOG_INFO, KADGATE_LOG_WARNING, KADGATE_LOG_ERROR };

typedef void (*kadgate_log_fn)(void* context, int level, const char* line);
KADGATE_EXPORT void kadgate_options_set_log(kadgate_options* options, kadgate_log_fn log,
                                            void* context);

// DNS lists

// Like DnsList::Read, with the "dns." and "dns_list." settings and the log of `options`. Blocks,
// and visits every record that was read. The error, if any, is the first failure.
KADGATE_EXPORT kadgate_error* kadgate_dns_list_read(const char* url, const kadgate_options* options,
                                                    kadgate_record_fn visit, void* context);

typedef struct kadgate_dns_list {
  const kadgate_records* records;
  const kadgate_error* const* failures;
  size_t failure_count;
} kadgate_dns_list;

// The same, but visits the whole outcome, once. An error is about the URL, the options or the state
// file, and then nothing is visited.
KADGATE_EXPORT kadgate_error* kadgate_dns_list_read_with_failures(
    const char* url, const kadgate_options* options,
    void (*visit)(void* context, const kadgate_dns_list* list), void* context);

// The gate

typedef struct kadgate_applicant {
  const kadgate_record* record;
  const char* endpoint;
} kadgate_applicant;

// What the peer proved to be to that plug-in, or NULL. It ends with a zero byte, and may hold more.
KADGATE_EXPORT const char* kadgate_applicant_principal(const kadgate_applicant* applicant,
                                                       const char* plugin, size_t* size);

// Now or later, from any thread. Freeing an applicant without an answer refuses it.
KADGATE_EXPORT void kadgate_applicant_answer(kadgate_applicant* applicant, bool admit);
KADGATE_EXPORT void kadgate_applicant_free(kadgate_applicant* applicant);

typedef void (*kadgate_gate_fn)(void* context, kadgate_applicant* applicant);
KADGATE_EXPORT void kadgate_options_set_gate(kadgate_options* options, kadgate_gate_fn gate,
                                             void* context);

typedef struct kadgate_refusal {
  const char* plugin;
  const char* reason;
  uint64_t count;
} kadgate_refusal;

typedef struct kadgate_gate_status {
  const kadgate_applicant* const* admitted;
  size_t admitted_count;
  size_t in_progress;
  uint64_t admissions;
  const kadgate_refusal* const* refusals;
  size_t refusal_count;
} kadgate_gate_status;

// The node. Functions that take `visit` call it before they return, on the caller's thread.

// With a NULL `loop`, the node runs on a thread of its own.
KADGATE_EXPORT kadgate_error* kadgate_node_start(const kadgate_options* options,
                                                 struct uv_loop_s* loop, kadgate_node** node);
KADGATE_EXPORT void kadgate_node_free(kadgate_node* node);

// The result of each is the caller's to free.
KADGATE_EXPORT kadgate_record* kadgate_node_record(const kadgate_node* node);
KADGATE_EXPORT kadgate_error* kadgate_node_record_without(const kadgate_node* node,
                                                          const char* const* keys, size_t count,
                                                          kadgate_record** record);

KADGATE_EXPORT void kadgate_node_listening(const kadgate_node* node,
                                           void (*visit)(void* context, const char* endpoint),
                                           void* context);
KADGATE_EXPORT void kadgate_node_peers(const kadgate_node* node, kadgate_record_fn visit,
                                       void* context);
KADGATE_EXPORT void kadgate_node_pool_peers(const kadgate_node* node, kadgate_record_fn visit,
                                            void* context);

typedef struct kadgate_discv4_peer {
  const uint8_t* id;  // 32 bytes.
  const char* endpoint;
  const kadgate_record* record;  // Or NULL.
} kadgate_discv4_peer;

KADGATE_EXPORT void kadgate_node_discv4_peers(const kadgate_node* node,
                                              void (*visit)(void* context,
                                                            const kadgate_discv4_peer* peer),
                                              void* context);
KADGATE_EXPORT void kadgate_node_warnings(const kadgate_node* node,
                                          void (*visit)(void* context, const char* warning),
                                          void* context);
KADGATE_EXPORT kadgate_error* kadgate_node_endpoint_of(
    const kadgate_node* node, const kadgate_record* peer,
    void (*visit)(void* context, const char* endpoint), void* context);

enum { KADGATE_REACHABILITY_UNKNOWN, KADGATE_REACHABLE, KADGATE_UNREACHABLE };

enum {
  KADGATE_ADDRESS_SOURCE_NONE,
  KADGATE_ADDRESS_SOURCE_HOST,
  KADGATE_ADDRESS_SOURCE_PEERS,
  KADGATE_ADDRESS_SOURCE_STORED,
  KADGATE_ADDRESS_SOURCE_ROUTER,
  KADGATE_ADDRESS_SOURCE_OPERATOR,
};

typedef struct kadgate_address_status {
  bool ipv6;
  const char* advertised;  // Or NULL.
  int reachability;
  const char* summary;
  int source;
} kadgate_address_status;

KADGATE_EXPORT void kadgate_node_address_status(const kadgate_node* node,
                                                void (*visit)(void* context,
                                                              const kadgate_address_status* status),
                                                void* context);
KADGATE_EXPORT void kadgate_node_refresh_dns(kadgate_node* node);

KADGATE_EXPORT void kadgate_node_counters(const kadgate_node* node,
                                          void (*visit)(void* context, const char* name,
                                                        uint64_t value),
                                          void* context);

KADGATE_EXPORT kadgate_error* kadgate_node_set_entry(kadgate_node* node, const char* key,
                                                     const uint8_t* value, size_t size);
KADGATE_EXPORT kadgate_error* kadgate_node_remove_entry(kadgate_node* node, const char* key);

// Each value is written as for kadgate_options_set_value, or is NULL to remove its key.
KADGATE_EXPORT kadgate_error* kadgate_node_set_values(kadgate_node* node, const char* const* keys,
                                                      const char* const* values, size_t count);

KADGATE_EXPORT kadgate_operation kadgate_node_watch_record(kadgate_node* node,
                                                           kadgate_record_fn on_change,
                                                           void* context);

KADGATE_EXPORT void kadgate_node_add_bootnode(kadgate_node* node, const kadgate_record* bootnode);
KADGATE_EXPORT kadgate_error* kadgate_node_add_bootnode_url(kadgate_node* node, const char* url);
KADGATE_EXPORT kadgate_error* kadgate_node_add_enode(kadgate_node* node, const char* url);
KADGATE_EXPORT void kadgate_node_cancel(kadgate_node* node, kadgate_operation operation);

// `groups_of` returns a node's groups, from 0 to 255, or -1 if it is not to be kept. Any other
// number counts as -1. A NULL `groups_of` ends the pool, and `wanted_by` may be NULL. `context` is
// in use until a later call succeeds.
KADGATE_EXPORT kadgate_error* kadgate_node_set_pool(
    kadgate_node* node, const kadgate_options* options,
    int (*groups_of)(void* context, const kadgate_record* record),
    uint8_t (*wanted_by)(void* context, const kadgate_record* asker), void* context);

// `target` is "IP", "IP/BITS", or a node ID in hex.
KADGATE_EXPORT kadgate_error* kadgate_node_ban(kadgate_node* node, const char* target,
                                               uint64_t duration_ms);

KADGATE_EXPORT kadgate_error* kadgate_node_reload_gate(kadgate_node* node);
KADGATE_EXPORT void kadgate_node_gate_status(const kadgate_node* node,
                                             void (*visit)(void* context,
                                                           const kadgate_gate_status* status),
                                             void* context);

// Requests and lookups

typedef struct kadgate_pong {
  uint64_t round_trip_us;
  uint64_t record_seq;
  const char* observed;
} kadgate_pong;

typedef struct kadgate_lookup_result {
  const kadgate_records* closest;
  int requests;
  int timeouts;
  uint64_t elapsed_us;
} kadgate_lookup_result;

typedef struct kadgate_traced_request {
  const uint8_t* node;  // An ID of 32 bytes.
  uint64_t sent_us;
  int64_t challenged_us;  // Or -1.
  const uint64_t* overdue_us;
  size_t overdue_count;
  int64_t answered_us;  // Or -1.
  size_t records;
} kadgate_traced_request;

typedef struct kadgate_traced_lookup {
  const kadgate_lookup_result* result;
  const kadgate_traced_request* const* requests;
  size_t request_count;
} kadgate_traced_lookup;

typedef void (*kadgate_ping_fn)(void* context, const kadgate_error* error,
                                const kadgate_pong* pong);
typedef void (*kadgate_find_node_fn)(void* context, const kadgate_error* error,
                                     const kadgate_records* records);
typedef void (*kadgate_lookup_fn)(void* context, const kadgate_error* error,
                                  const kadgate_lookup_result* result);
typedef void (*kadgate_resolve_fn)(void* context, const kadgate_error* error,
                                   const kadgate_record* record);
typedef bool (*kadgate_filter_fn)(void* context, const kadgate_record* record);

KADGATE_EXPORT kadgate_operation kadgate_node_ping(kadgate_node* node, const kadgate_record* peer,
                                                   kadgate_ping_fn done, void* context);
KADGATE_EXPORT kadgate_operation kadgate_node_find_node(kadgate_node* node,
                                                        const kadgate_record* peer,
                                                        const int* distances, size_t count,
                                                        kadgate_find_node_fn done, void* context);

// `paths` may be 0 for the default.
KADGATE_EXPORT kadgate_operation kadgate_node_lookup(kadgate_node* node, const uint8_t target[32],
                                                     int paths, kadgate_lookup_fn done,
                                                     void* context);
KADGATE_EXPORT kadgate_operation kadgate_node_trace_lookup(
    kadgate_node* node, const uint8_t target[32], const kadgate_options* options,
    void (*done)(void* context, const kadgate_error* error, const kadgate_traced_lookup* trace),
    void* context);

KADGATE_EXPORT kadgate_operation kadgate_node_resolve_id(kadgate_node* node, const uint8_t id[32],
                                                         kadgate_resolve_fn done, void* context);
KADGATE_EXPORT kadgate_operation kadgate_node_resolve_record(kadgate_node* node,
                                                             const kadgate_record* record,
                                                             kadgate_resolve_fn done,
                                                             void* context);

KADGATE_EXPORT kadgate_operation kadgate_node_ping_url(kadgate_node* node, const char* url,
                                                       kadgate_ping_fn done, void* context);
KADGATE_EXPORT kadgate_operation kadgate_node_resolve_url(kadgate_node* node, const char* url,
                                                          kadgate_resolve_fn done, void* context);
KADGATE_EXPORT kadgate_operation kadgate_node_ping_enode(kadgate_node* node, const char* url,
                                                         kadgate_ping_fn done, void* context);
KADGATE_EXPORT kadgate_operation kadgate_node_resolve_enode(kadgate_node* node, const char* url,
                                                            kadgate_resolve_fn done, void* context);

// `filter` may be NULL.
KADGATE_EXPORT kadgate_operation kadgate_node_discover(kadgate_node* node, kadgate_filter_fn filter,
                                                       kadgate_record_fn on_peer, void* context);

// Crawls

enum {
  KADGATE_CRAWL_PENDING,
  KADGATE_CRAWL_ANSWERED,
  KADGATE_CRAWL_SILENT,
  KADGATE_CRAWL_REFUSED,
  KADGATE_CRAWL_UNDIALABLE,
};

typedef struct kadgate_crawled_node {
  const kadgate_record* record;
  int state;
  bool complete;
  uint64_t round_trip_us;
  const uint8_t* neighbours;  // IDs of 32 bytes, one after another.
  size_t neighbour_count;
  uint64_t found_us;
  uint64_t checked_us;
  const char* endpoint;  // NULL if there is none to ask it at.
  int entries_sampled;
  int entries_silent;
} kadgate_crawled_node;

typedef struct kadgate_crawl_result {
  const kadgate_crawled_node* const* nodes;
  size_t count;
  double coverage;
  bool finished;
  size_t invalid_records;
  uint64_t elapsed_us;
  bool full;
} kadgate_crawl_result;

typedef void (*kadgate_crawl_fn)(void* context, const kadgate_error* error,
                                 const kadgate_crawl_result* result);

// `rate` and `resume_count` may be 0.
KADGATE_EXPORT kadgate_operation kadgate_node_crawl(kadgate_node* node, int rate, bool neighbours,
                                                    const kadgate_record* const* resume,
                                                    size_t resume_count, kadgate_crawl_fn done,
                                                    void* context);
KADGATE_EXPORT void kadgate_node_crawl_so_far(const kadgate_node* node, kadgate_crawl_fn visit,
                                              void* context);

// The monitor

typedef struct kadgate_watched_node {
  const kadgate_record* record;
  const char* endpoint;
  bool live;
  uint64_t steady_for_us;
  uint64_t silent_for_us;
} kadgate_watched_node;

typedef struct kadgate_monitored_crawl {
  const kadgate_crawled_node* const* answered;
  size_t answered_count;
  size_t found;
  uint64_t elapsed_us;
} kadgate_monitored_crawl;

enum {
  KADGATE_MONITOR_JOINED,
  KADGATE_MONITOR_LEFT,
  KADGATE_MONITOR_UPDATED,
  KADGATE_MONITOR_CRAWL
};

// Skip an event of a kind that you do not know. The field that does not apply is NULL.
typedef struct kadgate_monitor_event {
  int kind;
  const kadgate_watched_node* node;
  const kadgate_monitored_crawl* crawl;
} kadgate_monitor_event;

// `on_event` and `operation` may be NULL.
KADGATE_EXPORT kadgate_error* kadgate_node_monitor(
    kadgate_node* node, const kadgate_options* options,
    void (*on_event)(void* context, const kadgate_monitor_event* event), void* context,
    kadgate_operation* operation);

// TALK. A protocol's name is bytes, and some have a zero among them.

#define KADGATE_MAX_TALK_SIZE 1174

typedef struct kadgate_talk_request {
  const kadgate_record* peer;
  const char* from;
  const uint8_t* payload;
  size_t payload_size;
} kadgate_talk_request;

typedef void (*kadgate_talk_fn)(void* context, const kadgate_error* error, const uint8_t* answer,
                                size_t size);
typedef void (*kadgate_talk_handler_fn)(void* context, kadgate_talk_request* request);

// `timeout_ms` and `attempts` may be 0 for the defaults.
KADGATE_EXPORT kadgate_operation kadgate_node_talk(kadgate_node* node, const kadgate_record* peer,
                                                   const char* protocol, size_t protocol_size,
                                                   const uint8_t* payload, size_t payload_size,
                                                   uint32_t timeout_ms, int attempts,
                                                   kadgate_talk_fn done, void* context);
KADGATE_EXPORT kadgate_operation kadgate_node_handle_talk(kadgate_node* node, const char* protocol,
                                                          size_t protocol_size,
                                                          kadgate_talk_handler_fn handler,
                                                          void* context);

// Now or later, from any thread. False if the answer is too long.
KADGATE_EXPORT bool kadgate_talk_request_respond(kadgate_talk_request* request,
                                                 const uint8_t* answer, size_t size);
KADGATE_EXPORT void kadgate_talk_request_free(kadgate_talk_request* request);

// The gate's work that takes time. On failure `members` is 0.

KADGATE_EXPORT kadgate_operation kadgate_node_reload_gate_in_background(
    kadgate_node* node, void (*done)(void* context, const kadgate_error* error), void* context);
KADGATE_EXPORT kadgate_operation kadgate_node_publish_notice(
    kadgate_node* node, const uint8_t* notice, size_t size,
    void (*done)(void* context, const kadgate_error* error, size_t members), void* context);

// Topics. `operation` may be NULL.

typedef struct kadgate_topic_status {
  size_t ads;
  size_t topics;
  size_t advertised;
  size_t registrations;
} kadgate_topic_status;

KADGATE_EXPORT kadgate_error* kadgate_node_advertise(kadgate_node* node, const char* topic,
                                                     kadgate_operation* operation);
KADGATE_EXPORT kadgate_error* kadgate_node_search(kadgate_node* node, const char* topic,
                                                  kadgate_record_fn on_provider, void* context,
                                                  kadgate_operation* operation);
KADGATE_EXPORT kadgate_error* kadgate_node_advertise_by_id(kadgate_node* node, const uint8_t id[32],
                                                           kadgate_operation* operation);
KADGATE_EXPORT kadgate_error* kadgate_node_search_by_id(kadgate_node* node, const uint8_t id[32],
                                                        kadgate_record_fn on_provider,
                                                        void* context,
                                                        kadgate_operation* operation);
KADGATE_EXPORT void kadgate_node_topic_status(const kadgate_node* node,
                                              void (*visit)(void* context,
                                                            const kadgate_topic_status* status),
                                              void* context);

#ifdef __cplusplus
}
#endif

#endif  // KADGATE_C_H_
