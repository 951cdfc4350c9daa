// How a Node is set up. Later releases add fields, so set them by name.

#ifndef KADGATE_OPTIONS_H_
#define KADGATE_OPTIONS_H_

#include <chrono>
#include <functional>

#include "kadgate/gate.h"
#include "kadgate/record.h"

namespace kadgate {

using Duration = std::chrono::microseconds;

enum class LogLevel { kDebug, kInfo, kWarning, kError };

// One line, in which any text from a peer has been escaped.
using LogCallback = std::function<void(LogLevel, std::string_view)>;

// Events a second. Three seconds' worth may come at once. 0 means no limit. Frozen.
struct Rate {
  uint32_t per_ip = 0;      // An IPv4 address or an IPv6 /64.
  uint32_t per_subnet = 0;  // An IPv4 /24 or an IPv6 /48.
  uint32_t total = 0;
};

struct Limits {
  // Handshakes that peers start. The default total is about a third of one core.
  Rate handshakes = {10, 50, 2000};

  // Requests inside open sessions, on a budget of their own that strangers cannot use up.
  Rate requests = {200, 1000, 50000};

  // Whether loopback and LAN addresses are limited too.
  bool include_local = false;

  // Never limited, though a ban still holds. Behind a gate, nor is their share of the table.
  std::vector<Subnet> allow;
};

// The schemes of topic discovery that a node speaks; docs/topics.md compares them. Its record
// announces them, and it keeps other nodes' ads under them, unless it is `client_only`.
enum class TopicScheme { kBoth, kTicketRadius, kTopDisc, kNone };

// How DNS node lists (EIP-1459) are read.
struct DnsOptions {
  // The server to ask, as IP or IP:PORT. When empty, the system's.
  std::string resolver;

  // Remembers each list's sequence number, so that an older version is refused. For a node with a
  // `data_dir`, the default is a file there.
  std::string state_file;
};

// Which nodes a pool keeps, and who is given them. A pool has eight groups, whose meaning is the
// program's, and a set of groups has one bit for each. The functions run on the node's loop while
// it serves a request, so they must be quick, and may not use the node.
struct PoolOptions {
  // The groups that a node is in, or nothing if it is not to be kept. A node in no group only fills
  // replies, and makes way when the pool is full. When this is empty, there is no pool. The nodes
  // of one public host share one node's weight, unless they have no group in common.
  std::function<std::optional<uint8_t>(const Record&)> groups_of;

  // The groups whose nodes an asker is given first. When this is empty, all.
  std::function<uint8_t(const Record& asker)> wanted_by;

  // Whether a short reply is filled with the pool's other nodes, and then the table's.
  bool fill = true;

  size_t capacity = 20000;  // From 1 to 20,000. Behind a gate, no more than 4,096 are kept.
};

// How to ask a router for a port: by UPnP, by NAT-PMP, or by whichever it speaks.
enum class Nat { kNone, kAny, kUpnp, kPmp };

struct NodeOptions {
  // At most one for each address family. Port 0 picks a free one. When empty, the node listens on
  // every address of both families, at `default_port`.
  std::vector<Endpoint> listen;
  uint16_t default_port = 0;

  // The addresses for the record, at most one for each family. Port 0 stands for the listening
  // port. Without one, the node learns its address from its peers.
  std::vector<Endpoint> advertise;

  // Puts no address in the record and keeps no table in repair, so that a short-lived program
  // leaves no dead entry in the network.
  bool client_only = false;

  // Keeps the key, the record and known peers across restarts. Made if missing, and used by one
  // node at a time. When empty, nothing is stored.
  std::string data_dir;

  // The identity: `secret_key` (32 bytes) if set, else `key_file`, which must exist, else the key
  // in `data_dir`, else a new one.
  Bytes secret_key;
  std::string key_file;

  // The node contacts only these, stored peers, and whom they lead to.
  std::vector<Record> bootnodes;

  // Further byte strings for the record.
  std::map<std::string, Bytes> entries;

  // When not empty, no packet goes to or is taken from any other address.
  std::vector<Subnet> netrestrict;

  // Six bytes. Nodes with different IDs cannot read each other's packets.
  std::string protocol_id = "discv5";

  // The wait for each reply; a request that needs a handshake waits for two.
  Duration request_timeout = std::chrono::seconds(1);

  Limits limits;

  GateOptions gate;

  TopicScheme topic_scheme = TopicScheme::kBoth;

  LogCallback log;

  // "enrtree://" URLs, whose nodes serve as bootnodes. The node starts without waiting for them,
  // reads them again every 30 minutes, and within seconds while it has no peers. A lookup or a
  // crawl that has nobody else to start from waits for the first reading.
  std::vector<std::string> dns_lists;
  DnsOptions dns;

  // "HOST" or "HOST:PORT". What it resolves to is advertised, and followed when it changes, for
  // each family that `advertise` leaves open.
  std::string advertise_name;

  // Asks the router to forward the node's IPv4 port and its gates' own listeners, and keeps them
  // mapped. The destructor unmaps them, and waits some seconds if the router does not answer.
  Nat nat = Nat::kNone;

  // A folder for all of a user's nodes on this host, made if missing. Other clients ban an IP that
  // asks too often or under too many IDs. So these nodes keep to one pace together, and those that
  // are `client_only`, with no key and no gate, share a lasting identity.
  std::string shared_dir;

  // Further entries for the record, of any kind. One here replaces its namesake in `entries`.
  std::map<std::string, RecordValue> values;

  // Also speaks discv4, on the same sockets and under the same key, with a table of its own. Such a
  // peer cannot be examined, so a node with a gate does not start. Each request costs curve work,
  // so they have a rate of their own; twice its total holds even for addresses that are not
  // limited.
  bool discv4 = false;
  Rate discv4_rate = {20, 100, 1500};

  // Further bootnodes, as "enode://KEY@HOST:PORT", with "?discport=UDP" where the ports differ.
  // Each is asked for its record, and by discv4 too if that is on. A host name is resolved again
  // when its node stops answering. A lookup or a crawl waits for the first answers.
  std::vector<std::string> bootnode_urls;
};

}  // namespace kadgate

#endif  // KADGATE_OPTIONS_H_
