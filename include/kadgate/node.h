// A discv5 node. docs/embedding.md is the guide.

#ifndef KADGATE_NODE_H_
#define KADGATE_NODE_H_

#include "kadgate/crawl.h"
#include "kadgate/monitor.h"
#include "kadgate/options.h"
#include "kadgate/reachability.h"
#include "kadgate/trace.h"

struct uv_loop_s;

namespace kadgate {

namespace api {
class Runtime;
}  // namespace api

// Names something that a node has begun, for Cancel. It is never 0, and never used twice.
enum class Operation : uint64_t {};

// Called once, unless the operation is cancelled or the node destroyed first. The errors are:
// - InvalidArgument: the record has no address that this node can dial, a message is too large, or
//   an option is out of range.
// - DeadlineExceeded: no answer came. The message says so if this host would not send the request.
// - Unavailable: the handshake failed, or no node answered a lookup.
// - PermissionDenied: the peer is banned, or the gate refused it.
// - NotFound: the node to resolve is not in the network.
// - ResourceExhausted: too many requests are in flight.
template <typename T>
using Callback = std::function<void(absl::StatusOr<T>)>;

using RecordCallback = std::function<void(const Record&)>;

struct Pong {
  Duration round_trip{};    // Of the PING alone, without any handshake before it.
  uint64_t record_seq = 0;  // Of the peer's current record.
  Endpoint observed;        // Where the peer saw our packet come from.
};

struct Discv4Peer {
  NodeId id;
  Endpoint endpoint;

  // Asked for only where it is of use, as for a pool. Some clients have none.
  std::optional<Record> record;
};

struct LookupOptions {
  // Disjoint paths, from 1 to 16. More cost more requests, and are harder for liars to mislead.
  int paths = 1;
};

struct LookupResult {
  std::vector<Record> closest;  // Up to 16 nodes that answered, the closest first.
  int requests = 0;
  int timeouts = 0;
  Duration elapsed{};
};

struct TracedLookup {
  LookupResult result;
  std::vector<TracedRequest> requests;  // In the order sent.
};

struct TalkOptions {
  // Includes the time that the peer's handler takes. At most an hour.
  Duration timeout = std::chrono::seconds(2);

  // After each timeout but the last, the request is sent again, and may be handled again.
  int attempts = 1;
};

struct TalkRequest {
  Record peer;
  Endpoint from;
  Bytes payload;

  // Sends the answer, now or later, from any thread. Only the first call counts. Returns false, and
  // sends nothing, if the answer is longer than kMaxTalkSize. Once the node is gone it does
  // nothing.
  std::function<bool(ByteView)> respond;
};

// The most that fits in a packet: for an answer, or for a request and its protocol's name together.
inline constexpr size_t kMaxTalkSize = 1174;

struct TopicStatus {
  size_t ads = 0;            // Kept for other nodes.
  size_t topics = 0;         // Among those ads, counted once under each scheme.
  size_t advertised = 0;     // Topics that this node advertises.
  size_t registrations = 0;  // Its own ads that other nodes keep now.
};

// Callbacks run one at a time on the node's loop, never from within the call that they were given
// to, and must not throw. Any of them may call the node's functions, or destroy it. Only the log is
// also called from within Start and the destructor, where it may do neither. Nodes share nothing,
// so a process may have many. Frozen.
class KADGATE_EXPORT Node {
 public:
  // Runs on `loop`, and may be used only on the thread that runs it. It keeps the loop alive. After
  // the node is destroyed, the loop must run again to close its handles.
  KADGATE_LAYOUT static absl::StatusOr<std::unique_ptr<Node>> Start(NodeOptions options,
                                                                    uv_loop_s* loop);

  // Runs on a thread of its own, and may be used from any thread. Functions that return an
  // Operation do not block; the others wait for that thread.
  KADGATE_LAYOUT static absl::StatusOr<std::unique_ptr<Node>> Start(NodeOptions options);

  Node(const Node&) = delete;
  Node& operator=(const Node&) = delete;

  // Saves the node's state and closes its sockets: at once, or from within one of its callbacks,
  // when that has returned. No callback begins afterwards.
  ~Node();

  Record record() const;

  // The endpoints that the sockets are bound to.
  std::vector<Endpoint> listening() const;

  // Where the node is and whether strangers get through, for each family that it listens on. Empty
  // for a node that is `client_only`.
  KADGATE_LAYOUT std::vector<AddressStatus> address_status() const;

  // Reads the DNS lists and resolves all host names now, rather than when that is next due.
  void RefreshDns();

  // The table: peers that have answered, and that the gate has admitted. An outage of our own link
  // removes none whose verdict lasts; the counter `table_peers` leaves out those that are silent.
  std::vector<Record> Peers() const;

  // The pool's nodes that are being served, in no order.
  std::vector<Record> PoolPeers() const;

  // The entries of discv4's table that answer. Empty without `discv4`.
  KADGATE_LAYOUT std::vector<Discv4Peer> Discv4Peers() const;

  // What keeps the node from its network now, such as a silent bootnode or a wrong clock. Each is a
  // sentence for people, in which any text from a peer has been escaped.
  std::vector<std::string> Warnings() const;

  // Where this node reaches `peer`, or would dial it. An error says why it cannot.
  absl::StatusOr<Endpoint> EndpointOf(const Record& peer) const;

  // Counts since the start, such as "sent_packets", and present sizes, such as "sessions".
  // docs/embedding.md lists the names; later releases add to them.
  std::map<std::string, uint64_t> Counters() const;

  // Change our record, which peers learn within seconds. A record holds 300 bytes in all.
  absl::Status SetEntry(const std::string& key, ByteView value);
  absl::Status RemoveEntry(const std::string& key);

  // Likewise for values of any kind, all in one new record or none. A key without one is removed.
  absl::Status SetValues(const std::map<std::string, std::optional<RecordValue>>& values);

  // Our record without some entries, signed under the same number, for a client that would refuse
  // them. It is not published.
  absl::StatusOr<Record> RecordWithout(const std::vector<std::string>& keys) const;

  // Reports each new record of ours, as when peers have told us our address, until cancelled.
  Operation WatchRecord(RecordCallback on_change);

  // Each seeds every protocol that is on. See NodeOptions::bootnode_urls.
  void AddBootnodes(const std::vector<Record>& bootnodes);
  absl::Status AddBootnodeUrls(const std::vector<std::string>& urls);

  // Keeps live nodes beyond the table, and answers FINDNODE with a random draw from them. Call it
  // again when the options' functions would answer otherwise, as after a fork. Fails with
  // FailedPrecondition if the node is `client_only`.
  KADGATE_LAYOUT absl::Status SetPool(PoolOptions options);

  // Requests to one peer, but for TALK in an open session, leave at no more than six a second,
  // since other clients ban a sender of more. The wait for a turn is no part of any timeout.
  KADGATE_LAYOUT Operation Ping(const Record& peer, Callback<Pong> done);

  // What `peer` has at these log distances from itself; 0 asks for its own record. The records are
  // genuine, but their nodes have been neither contacted nor admitted.
  Operation FindNode(const Record& peer, const std::vector<int>& distances,
                     Callback<std::vector<Record>> done);

  // A peer that does not know the protocol answers with no bytes.
  KADGATE_LAYOUT Operation Talk(const Record& peer, const std::string& protocol, ByteView payload,
                                const TalkOptions& options, Callback<Bytes> done);

  // Serves a protocol until cancelled, or until another handler takes it over. Names that begin
  // with "kadgate/" are the node's own, and are not handed over.
  KADGATE_LAYOUT Operation HandleTalk(const std::string& protocol,
                                      std::function<void(TalkRequest)> handler);

  KADGATE_LAYOUT Operation Lookup(const NodeId& target, const LookupOptions& options,
                                  Callback<LookupResult> done);
  KADGATE_LAYOUT Operation TraceLookup(const NodeId& target, const LookupOptions& options,
                                       Callback<TracedLookup> done);

  // A node's newest record, from the node itself. The second form tries the record's address first.
  Operation Resolve(const NodeId& id, Callback<Record> done);
  Operation Resolve(const Record& record, Callback<Record> done);

  // By discv5, for a node that is known by an "enode://" URL, with an IP address or a host name. A
  // name without an address is NotFound, and so is a node that gives no record.
  KADGATE_LAYOUT Operation PingUrl(const std::string& url, Callback<Pong> done);
  Operation ResolveUrl(const std::string& url, Callback<Record> done);

  // Likewise by discv4. For a node without `discv4`, they fail with FailedPrecondition. The
  // `record_seq` of a peer that has no record is 0.
  absl::Status AddEnodes(const std::vector<std::string>& bootnodes);
  KADGATE_LAYOUT Operation PingEnode(const std::string& url, Callback<Pong> done);
  Operation ResolveEnode(const std::string& url, Callback<Record> done);

  // Walks the network at random until cancelled, and reports each node that answers and passes
  // `filter`, which may be empty. A node is reported again when its record changes, or after 65,536
  // others. The walk slows down when it finds nobody new. Nodes of a public host or prefix that has
  // had its share are held back, up to 16,384 of them, until no others come.
  Operation Discover(std::function<bool(const Record&)> filter, RecordCallback on_peer);

  // Reads the whole table of every node that it hears of, at a polite pace, from the bootnodes on.
  // Fails with FailedPrecondition unless the node is `client_only` and has no other crawl, and with
  // InvalidArgument if there is nobody to start from.
  KADGATE_LAYOUT Operation Crawl(const CrawlOptions& options, Callback<CrawlResult> done);

  // What the running crawl has found so far, or NotFound. It copies every node: for a display of
  // progress, use Counters.
  KADGATE_LAYOUT absl::StatusOr<CrawlResult> CrawlSoFar() const;

  // Crawls again and again until cancelled, checks the known nodes in between, and reports who
  // comes and goes. It fails as Crawl does, and a node runs one or the other.
  KADGATE_LAYOUT absl::StatusOr<Operation> Monitor(const MonitorOptions& options,
                                                   MonitorEvents events);

  // Says that this node provides `topic`, until cancelled; ads then lapse within 15 minutes. Fails
  // with FailedPrecondition if the node is `client_only`, or its `topic_scheme` is kNone.
  absl::StatusOr<Operation> Advertise(const std::string& topic);

  // Reports other providers of `topic` as they are found, until cancelled. A provider is reported
  // again when its record changes, or after 65,536 others. It may have left since it advertised.
  // Fails with FailedPrecondition if the node's `topic_scheme` is kNone.
  absl::StatusOr<Operation> Search(const std::string& topic, RecordCallback on_provider);

  // The same for a topic that is known by its 32 bytes. Those of a name are its SHA-256.
  absl::StatusOr<Operation> AdvertiseById(const NodeId& id);
  absl::StatusOr<Operation> SearchById(const NodeId& id, RecordCallback on_provider);

  KADGATE_LAYOUT TopicStatus topic_status() const;

  // Once this returns, none of the operation's callbacks begins, nor is one running on another
  // thread. Cancelling an operation that has ended does nothing.
  void Cancel(Operation operation);

  // Ignores a subnet or node for `duration`, and removes it from the table. Zero lifts the ban.
  absl::Status Ban(const Subnet& subnet, Duration duration);
  absl::Status Ban(const NodeId& id, Duration duration);

  // Has the plug-ins read their files again, and evicts whoever no longer passes. A plug-in whose
  // files are bad keeps what it had, and the error names it.
  absl::Status ReloadGate();

  // The same, but slow work, such as decrypting a changed keystore, is first done on another
  // thread.
  Operation ReloadGateInBackground(std::function<void(absl::Status)> done);

  // Takes an issuer's revocation, and hands it to members, who pass it on. The result is how many
  // of up to 16 have confirmed that they hold it; none is Unavailable. A notice that no plug-in of
  // this node accepts, or that revokes this node, is InvalidArgument. It is FailedPrecondition if a
  // newer one replaces it, or if a member that it names still passes.
  Operation PublishNotice(ByteView notice, Callback<size_t> done);

  KADGATE_LAYOUT GateStatus gate_status() const;

 private:
  friend class api::Runtime;
  explicit Node(std::shared_ptr<api::Runtime> runtime) : runtime_(std::move(runtime)) {}

  std::shared_ptr<api::Runtime> runtime_;
};

}  // namespace kadgate

#endif  // KADGATE_NODE_H_
