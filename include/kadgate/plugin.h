// The C ABI between kadgate, the host, and an admission plug-in.
//
// A plug-in judges a peer by two proofs. The first is the native handshake of some other system,
// which yields a principal: a node name, an address, a host name. The second is the binding: the
// peer proves, with the same credentials, a statement that names both discv5 node IDs.
//
// A plug-in does no network I/O. The host owns sockets, timers, DNS and stored state, and the
// plug-in turns bytes into bytes and verdicts. It may read and write its own files.
//
// Rules for every call, in both directions:
// - All calls for one instance come on one thread, but for `prepare_reload`. Instances share
//   nothing, and several may live in one process, on different threads.
// - A host function never calls back into the plug-in before it returns.
// - Pointers are borrowed until the call returns, unless its comment says otherwise. Strings end
//   with a zero byte and are never NULL. No exception may cross the boundary.
// - A struct that begins with `size` can grow at its end. Whoever fills it in sets `size` to its
//   own sizeof; whoever reads it takes the fields beyond that size as zero. A new field begins at
//   or after the old sizeof, never in padding, so that `size` always tells whether it is there.
// - A struct without `size` never changes, so arrays of those have a fixed stride. More options are
//   more keys, and a new kind of DNS record would come as a further array in the answer.

#ifndef KADGATE_PLUGIN_H_
#define KADGATE_PLUGIN_H_

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// The host refuses to load a plug-in of a version that it does not know.
#define KADGATE_AUTH_ABI_VERSION 1

// In bytes. A principal and a proof travel together in one discv5 packet.
#define KADGATE_AUTH_MAX_PRINCIPAL 255
#define KADGATE_AUTH_MAX_PROOF 900
#define KADGATE_AUTH_MAX_EVIDENCE 16384
#define KADGATE_AUTH_MAX_NOTICE 65536

// A reason is a fixed name of at most 31 characters from a-z, 0-9 and "_". It labels a metric, so
// it never holds a peer's text. This one says that the handshake could not take place now, and
// nothing about the peer's credentials: the gate then has the peer dial instead.
#define KADGATE_AUTH_REASON_BUSY "busy"

enum { KADGATE_AUTH_STREAM = 1, KADGATE_AUTH_DATAGRAM = 2 };  // TCP, UDP
enum { KADGATE_AUTH_INITIATOR = 1, KADGATE_AUTH_ACCEPTOR = 2, KADGATE_AUTH_LOCATOR = 3 };
enum { KADGATE_AUTH_LOG_DEBUG = 1, KADGATE_AUTH_LOG_INFO = 2, KADGATE_AUTH_LOG_WARNING = 3 };
enum { KADGATE_AUTH_DNS_A = 1, KADGATE_AUTH_DNS_AAAA = 28, KADGATE_AUTH_DNS_SRV = 33 };

typedef struct kadgate_auth_bytes {
  const uint8_t* data;
  size_t size;
} kadgate_auth_bytes;

// Takes output of any length, in any number of pieces.
typedef struct kadgate_auth_sink {
  void* context;
  void (*write)(void* context, kadgate_auth_bytes bytes);
} kadgate_auth_sink;

typedef struct kadgate_auth_address {
  uint8_t ip[16];   // IPv4 takes the first four bytes, and the rest are zero.
  uint16_t port;    // In the machine's byte order.
  uint16_t family;  // 4 or 6; 0 for no address.
} kadgate_auth_address;

// One key=value of a gate's SPEC. The host keeps "listen", "announce", "dns-server" and every key
// that begins with "host-" for itself.
typedef struct kadgate_auth_option {
  const char* key;
  const char* value;
} kadgate_auth_option;

// The host's name for a connection. Never 0 and never reused; a call with one that has closed does
// nothing.
typedef uint64_t kadgate_auth_link;

typedef struct kadgate_auth_link_info {
  size_t size;
  kadgate_auth_link link;
  uint32_t role;  // A locator has no socket, and so no addresses.
  kadgate_auth_address local;
  kadgate_auth_address remote;
  // For an initiator, the principal that the peer claims, or "". It is the peer's text, and the
  // host compares it with the one that passes.
  const char* expected;
  // For a locator, and an initiator of `kadgate auth check`: the target as the user typed it.
  const char* target;
} kadgate_auth_link_info;

typedef struct kadgate_auth_dns_record {
  kadgate_auth_address address;  // For SRV, only the port.
  const char* target;            // This and the next two are for SRV alone.
  uint16_t priority;
  uint16_t weight;
} kadgate_auth_dns_record;

typedef struct kadgate_auth_dns_answer {
  size_t size;
  uint32_t type;
  const char* name;
  const char* error;  // "" if the server answered, be it with no records or "no such name".
  const kadgate_auth_dns_record* records;
  size_t count;
} kadgate_auth_dns_answer;

// One binding. `statement` begins with the text "kadgate admission v1" and is opaque otherwise. A
// plug-in must prove it in a form that its native handshake would never produce.
typedef struct kadgate_auth_binding {
  size_t size;
  const char* principal;  // The prover's.
  const char* verifier;   // The verifier's principal. To the prover it is only a claim.
  kadgate_auth_bytes statement;
  kadgate_auth_bytes proof;     // Empty for `prove`.
  kadgate_auth_bytes evidence;  // What `pass` was given. Empty for `prove` and `screen`.
} kadgate_auth_binding;

// The host zeroes it and sets `size`, so one that is left alone refuses.
typedef struct kadgate_auth_verdict {
  size_t size;
  bool passed;
  int64_t expires_ms;  // Unix time at which a pass ends; 0 leaves that to the host.
  char reason[32];
  char detail[224];  // For the log. The host escapes it.
} kadgate_auth_verdict;

// What a notice is known by. A notice is an issuer's signed word on who is no longer a member. The
// host zeroes this and sets `size`. Both fields must follow from what the issuer signed, and from
// nothing that others can alter, such as the signature's own bytes.
typedef struct kadgate_auth_notice {
  size_t size;
  uint8_t series[32];  // Of one series, the host keeps only the highest rank, as memcmp has it.
  uint8_t rank[32];
} kadgate_auth_notice;

// What the host offers. It outlives the instance. Each function takes `context` first.
typedef struct kadgate_auth_host {
  size_t size;
  void* context;

  uint64_t (*monotonic_ns)(void* context);
  int64_t (*wall_ms)(void* context);  // Unix time.
  void (*random)(void* context, uint8_t* out, size_t size);

  // The host escapes `text`. It must hold no secret.
  void (*log)(void* context, uint32_t level, const char* text);

  // Queues bytes on a stream, or sends one datagram. A peer that reads too slowly is dropped.
  void (*send)(void* context, kadgate_auth_link link, kadgate_auth_bytes bytes);

  // Calls `timer` once, at or after a time of monotonic_ns. A link has one timer; 0 stops it.
  void (*set_timer)(void* context, kadgate_auth_link link, uint64_t deadline_ns);

  // The verdict of a native handshake. `evidence` is whatever `verify` needs besides the
  // principal, such as a key or a certificate chain; it never leaves this process.
  //
  // Neither call closes the link. The host limits the time and the bytes that a link may take
  // until it passes, and more widely after that, and may close any link to make room. The first
  // verdict answers whoever dialled; on an accepted link, later passes count too.
  void (*pass)(void* context, kadgate_auth_link link, const char* principal,
               kadgate_auth_bytes evidence);
  void (*refuse)(void* context, kadgate_auth_link link, const char* reason, const char* detail);

  // Sends what is queued, then closes. No event but `closed` follows.
  void (*close)(void* context, kadgate_auth_link link);

  // Opens a side link, to which no verdict and no time limit applies: a TCP connection, or with a
  // NULL `remote` just a timer and DNS. It can be sent to at once. Its events come with
  // `connection`, and a failure to connect is a `closed`. Returns 0, and no event follows, if there
  // are too many, if the host is stopping, or from within `create`: open it in `listening` or
  // later.
  kadgate_auth_link (*open_side)(void* context, const kadgate_auth_address* remote,
                                 void* connection);

  // Calls `resolved` once, unless the link closes first.
  void (*resolve)(void* context, kadgate_auth_link link, uint32_t type, const char* name);

  // Ends a locator: the service is at `port` of `host`, a name or an IP address. A locator that
  // finds nothing calls `refuse`.
  void (*located)(void* context, kadgate_auth_link link, const char* host, uint16_t port);

  // State that is private to the plug-in, and survives a restart if the node has a data directory.
  // Both work from within `create` on.
  // `load` returns false for a key that is absent or expired. `store` keeps a value until a time of
  // wall_ms, so a past time removes it. It returns false if the value was not kept: the store is
  // full or failing, the key is over 256 bytes, or the value is over 4096.
  bool (*load)(void* context, kadgate_auth_bytes key, kadgate_auth_sink value);
  bool (*store)(void* context, kadgate_auth_bytes key, kadgate_auth_bytes value,
                int64_t expires_ms);

  // True if the instance will only run handshakes for `kadgate auth check`, and admit nobody. It
  // can then do without the options that say who is admitted.
  bool check_only;
  uint8_t reserved[sizeof(void*) - 1];  // Zero.

  // Since release 2. The port of the real service that answers for this node ("announce" without
  // "listen"), or 0. The plug-in must then not dial under that service's name.
  uint64_t service_port;
} kadgate_auth_host;

// What a plug-in offers. Only the functions marked optional may be NULL.
typedef struct kadgate_auth_plugin {
  size_t size;
  uint32_t abi_version;
  uint32_t transport;
  const char* name;        // At most 32 characters from a-z, 0-9 and "-".
  const char* record_key;  // The key under which a node record announces the port.
  const char* help;        // A line of summary, then lines on the options and the commands.

  // Returns an instance, or NULL and the cause in `error`. An unknown option is an error.
  void* (*create)(const kadgate_auth_host* host, const kadgate_auth_option* options, size_t count,
                  kadgate_auth_sink error);

  // Every link has had its `closed` by now.
  void (*destroy)(void* instance);

  // Optional. The host accepts links for this instance at `local` from now on.
  void (*listening)(void* instance, const kadgate_auth_address* local);

  // Optional. Reads the credentials again. On failure the instance must admit nobody whom it
  // refused before; keeping all that it had does that.
  bool (*reload)(void* instance, kadgate_auth_sink error);

  // This node's own principal. The text stays valid until `reload` or `destroy`.
  const char* (*principal)(void* instance);

  // A link is connected or accepted; for datagrams, a new address has written to the listener.
  // Returns the `connection` for its events, or NULL to close it with none. A locator is opened
  // for a target of `kadgate auth check` that is not HOST:PORT; NULL means that it is not valid.
  void* (*open)(void* instance, const kadgate_auth_link_info* info);

  // Some bytes of the stream, or one datagram.
  void (*receive)(void* connection, kadgate_auth_bytes bytes);
  void (*timer)(void* connection);                                            // Optional.
  void (*resolved)(void* connection, const kadgate_auth_dns_answer* answer);  // Optional.

  // The last event of every connection. `reason` is "closed" when either side hung up; others are
  // "timeout", "oversized", "unreachable" and "evicted". The plug-in may still call `refuse`; a
  // handshake left without a verdict is refused for `reason`.
  void (*closed)(void* connection, const char* reason);

  // Writes a proof of the statement, with every credential that a verdict on this node rests on.
  // The principal is this node's own, or the one under which its announced port answered the
  // verifier. Returns false if it cannot be proved.
  bool (*prove)(void* instance, const kadgate_auth_binding* binding, kadgate_auth_sink proof);

  // Optional. Refuses a peer whose proof is sure to fail `verify`, which saves the native
  // handshake. Passing it admits nobody.
  void (*screen)(void* instance, const kadgate_auth_binding* binding,
                 kadgate_auth_verdict* verdict);

  // The whole decision, under the credentials and lists as they are now: the proof, and all that
  // the handshake checked of the principal and the evidence. It has no side effects. After a
  // reload, the host calls it again before any admitted peer is served, and evicts those that fail.
  void (*verify)(void* instance, const kadgate_auth_binding* binding,
                 kadgate_auth_verdict* verdict);

  // Optional. `verify` has just passed a newcomer: the moment to write a pin. Returning false
  // refuses the peer after all.
  bool (*admitted)(void* instance, const kadgate_auth_binding* binding);

  // Optional. Runs `kadgate auth SPEC ARGUMENT...` without an instance, and returns the exit
  // status: 0 done, 1 failed, 2 wrong usage or input. Of `host`, it may use the clocks, `random`
  // and `log`.
  int (*command)(const kadgate_auth_host* host, const kadgate_auth_option* options, size_t count,
                 const char* const* arguments, size_t argument_count, kadgate_auth_sink output,
                 kadgate_auth_sink error);

  // The rest is since release 2.

  // Optional. Does the slow part of a `reload` that may follow, such as decrypting a key, and keeps
  // the result for it. It runs on another thread, beside any other call but `destroy` and itself,
  // and may not call the host.
  void (*prepare_reload)(void* instance);

  // Optional, but both or neither. The host carries notices between members, and stores them.
  //
  // `judge_notice` has no side effects. If an issuer that the instance trusts made `bytes`, it
  // fills in `notice` and writes the notice to `canonical`, without anything that others could have
  // added and in a form that it takes again. Otherwise it returns false and the cause.
  bool (*judge_notice)(void* instance, kadgate_auth_bytes bytes, kadgate_auth_notice* notice,
                       kadgate_auth_sink canonical, kadgate_auth_sink error);

  // These canonical notices hold from now on, in place of any before, and across a `reload`. Each
  // has passed `judge_notice` since the last reload. The host then calls `verify` as after a
  // reload.
  void (*heed_notices)(void* instance, const kadgate_auth_bytes* notices, size_t count);

  // Optional. These notices passed `judge_notice` once, and no longer do, as when their issuer has
  // been replaced or the clock is wrong. They hold beside the others, in place of any that were
  // given here before, so that nobody whom they name is let in again. They come from the disk, and
  // may be damaged. Returns how many it has taken.
  size_t (*heed_former_notices)(void* instance, const kadgate_auth_bytes* notices, size_t count);

  // Optional. Writes, one at a time, each principal that it can tell a canonical notice is meant to
  // shut out. That includes the instance's own. It has no side effects.
  void (*named_in_notice)(void* instance, kadgate_auth_bytes notice, kadgate_auth_sink principals);
} kadgate_auth_plugin;

// The one symbol that a plug-in's shared object exports. The result lives as long as the process.
__attribute__((visibility("default"))) const kadgate_auth_plugin* kadgate_auth_plugin_entry(void);

#ifdef __cplusplus
}
#endif

#endif  // KADGATE_PLUGIN_H_
