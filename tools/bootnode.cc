#include <csignal>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "tools/chain/serving.h"
#include "tools/commands.h"
#include "tools/entry_flags.h"
#include "tools/http/routes.h"
#include "tools/limit_flags.h"
#include "tools/network_flags.h"
#include "tools/output.h"
#include "wire/scope.h"

namespace kadgate::tools {
namespace {

// Five seconds in all, in which a router is looked for by both protocols.
constexpr uint64_t kWaitMs = 20;
constexpr int kMaxWaits = 250;

constexpr uint64_t kBetweenGapChecksMs = 5000;

struct BootnodeFlags {
  NetworkFlags network;
  LimitFlags limits;
  std::string data_dir;
  std::vector<std::string> advertise;
  EntryFlags entries;
  ServingFlags serving;
  std::vector<std::string> topics;
  std::vector<std::string> topic_ids;
  std::string nat = "none";
  bool is_private = false;
  std::string http;
};

absl::Status ParseAdvertised(const std::vector<std::string>& values, NodeOptions& options) {
  for (const std::string& value : values) {
    for (absl::string_view item : absl::StrSplit(value, ',')) {
      const std::string text(absl::StripAsciiWhitespace(item));
      if (const auto endpoint = Endpoint::Parse(text, 0)) {
        options.advertise.push_back(*endpoint);
      } else if (text.empty() || !options.advertise_name.empty()) {
        return absl::InvalidArgumentError("--advertise: \"" + Printable(text) +
                                          "\" is not an IP address and port, such as "
                                          "203.0.113.7:9000; of host names, give only one");
      } else {
        options.advertise_name = text;
      }
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<NodeOptions> OptionsFrom(const BootnodeFlags& flags) {
  NetworkFlags network = flags.network;
  network.follow_dns_lists = true;
  auto options = network.ToOptions();
  if (!options.ok()) return options;
  if (absl::Status status = ParseAdvertised(flags.advertise, *options); !status.ok()) return status;
  constexpr std::array<std::string_view, 4> kNats = {"none", "any", "upnp", "pmp"};
  const auto* nat = std::ranges::find(kNats, flags.nat);
  if (nat == kNats.end()) {
    return absl::InvalidArgumentError(
        "--nat takes none, any, upnp or pmp; to name the outer address, use --advertise");
  }
  options->nat = static_cast<Nat>(nat - kNats.begin());
  auto limits = flags.limits.ToLimits();
  if (!limits.ok()) return limits.status();
  if (absl::Status status = flags.limits.ReadDiscv4Rate(options->discv4_rate); !status.ok())
    return status;
  auto values = flags.entries.Parse();
  if (!values.ok()) return values.status();
  options->values = *std::move(values);
  options->limits = *std::move(limits);
  options->gate.is_private = flags.is_private;
  options->data_dir = flags.data_dir;
  options->default_port = kDefaultPort;
  return options;
}

absl::Status AdvertiseTopics(Node& node, const BootnodeFlags& flags) {
  absl::Status status;
  for (const std::string& topic : flags.topics) {
    if (topic.empty()) return absl::InvalidArgumentError("--topic: the name is empty");
    status.Update(node.Advertise(topic).status());
  }
  for (const std::string& text : flags.topic_ids) {
    const auto id = NodeId::Parse(text);
    if (!id)
      return absl::InvalidArgumentError("--topic-id: \"" + Printable(text) +
                                        "\" is not 64 hex digits");
    status.Update(node.AdvertiseById(*id).status());
  }
  return status.ok() ? status
                     : absl::InvalidArgumentError(absl::StrCat("--topic: ", status.message()));
}

// Scripts hand the first line to other nodes, so it is worth a short wait for DNS or the router.
bool AwaitsAddress(const Node& node, const NodeOptions& options) {
  const std::vector<AddressStatus> families = node.address_status();
  const auto from = [&](AddressSource source) {
    return static_cast<size_t>(std::ranges::count(families, source, &AddressStatus::source));
  };
  if (!options.advertise_name.empty())
    return from(AddressSource::kOperator) <= options.advertise.size();
  return options.nat != Nat::kNone && options.advertise.empty() &&
         from(AddressSource::kRouter) == 0;
}

void PrintAddresses(const Record& record, const NetworkFlags& flags) {
  const auto enode = flags.discv4 ? record.EnodeUrl() : std::nullopt;
  JsonObject object = NodeJson(record);
  const auto plain = enode ? PlainEnodeUrl(record) : std::nullopt;
  if (enode) object.Add("enode", *enode).Add("enode_plain", *plain);
  Print(flags.json ? object.str() : record.ToString());
  if (enode && !flags.json) Print(*enode);
  if (plain != enode) {
    Log(LogLevel::kInfo, "for ethereumjs, and Nethermind up to 1.39.1, the URL is " + *plain);
  }
  if (flags.discv4 && !enode) {
    Log(LogLevel::kWarning,
        "there is no enode:// URL until the node knows its address; give --advertise");
  }
}

void Greet(const Node& node, const NodeOptions& options) {
  const Record record = node.record();
  std::string line = "node " + record.id().ToString() + " listens on";
  for (const Endpoint& endpoint : node.listening())
    absl::StrAppend(&line, " ", endpoint.ToString());
  Log(LogLevel::kInfo, line);
  for (const AddressStatus& family : node.address_status()) {
    if (family.source != AddressSource::kHost ||
        std::ranges::count(node.listening(), family.advertised) != 0 ||
        wire::ScopeOf(family.advertised->ip) == wire::Scope::kPublic) {
      continue;
    }
    Log(LogLevel::kInfo, "the record names " + family.advertised->ip.ToString() +
                             " until peers report another address; for hosts on other networks to "
                             "start from it, give --advertise");
  }
  if (options.data_dir.empty() && options.key_file.empty()) {
    Log(LogLevel::kInfo, "this identity ends with the process; --datadir DIR keeps it");
  }
}

absl::Status Serve(BootnodeFlags& flags) {
  LogInBackground();
  auto options = OptionsFrom(flags);
  if (!options.ok()) return options.status();
  const auto plan = ServingPlan::Make(flags.serving, *options);
  if (!plan.ok()) return plan.status();
  EventLoop loop;
  loop.StopOnSignals();
  const auto started = Node::Start(*options, loop.get());
  if (!started.ok()) return started.status();
  Node& node = **started;
  if (absl::Status status = CheckBootnodes(node, *options); !status.ok()) return status;
  if (absl::Status status = flags.limits.ApplyBans(node); !status.ok()) return status;
  Serving serving(*plan, node, loop.get());
  if (absl::Status status = serving.Start(); !status.ok()) return status;
  const auto server =
      http::Serve(flags.http, {node, !options->gate.specs.empty(), serving}, loop.get());
  if (!server.ok()) return server.status();
  if (absl::Status status = AdvertiseTopics(node, flags); !status.ok()) return status;
  loop.OnSignal(SIGHUP, [&] {
    if (!options->gate.specs.empty()) node.ReloadGateInBackground(LogReload);
    node.RefreshDns();
    serving.Reload();
    const absl::Status status = flags.limits.ApplyBans(node);
    if (!status.ok()) Log(LogLevel::kError, std::string(status.message()));
  });

  int waits = 0;
  io::Alarm announce(loop.get(), [&] {
    if (AwaitsAddress(node, *options) && ++waits < kMaxWaits) return announce.Start(kWaitMs);
    PrintAddresses(node.record(), flags.network);
    Greet(node, *options);
  });
  announce.Start(0);
  io::Alarm gaps(loop.get(), [&] {
    LogOutputGaps();
    gaps.Start(kBetweenGapChecksMs);
  });
  gaps.Start(kBetweenGapChecksMs);
  absl::Status status = loop.Run();
  Log(LogLevel::kInfo, absl::StrCat("stopping, with ", node.Peers().size(), " peers in the table"));
  return status;
}

}  // namespace

void AddBootnode(Command parent) {
  const auto flags = std::make_shared<BootnodeFlags>();
  Command command = parent.Subcommand("bootnode", "Run a node that others can join through");
  command.Details(
      "It runs until SIGINT or SIGTERM, by default on UDP port 9000 of every address. Its ENR is "
      "the first line of output.");
  command.Text("--datadir", "DIR", flags->data_dir, "Keep the key, the ENR and known peers here");
  command.Texts("--advertise", "HOST[:PORT]", flags->advertise,
                "The address to put in the ENR, one for each family, or a host name to follow; "
                "by default, the address that peers report");
  command.Text("--nat", "METHOD", flags->nat,
               "Have the router forward the node's and the gates' ports: none, any, upnp or "
               "pmp");
  flags->entries.Declare(command);
  flags->serving.Declare(command);
  command.Switch("--discv4", flags->network.discv4,
                 "Speak discv4 on the same port too, as Besu and ethereumjs need");
  command.Switch("--private", flags->is_private,
                 "Hide the routing table from peers that --gate has not admitted");
  command.Text(
      "--http", "IP:PORT", flags->http,
      "Serve a status page, /metrics, /healthz, /enr, /cl-enr, /el-enr, /enode, "
      "/enode-plain, /table, /discv4-table, /pool and /admissions here, without authentication");
  command.Texts("--topic", "NAME", flags->topics, "Advertise this topic");
  command.Texts("--topic-id", "HEX", flags->topic_ids,
                "Advertise the topic that has this 32-byte ID");
  flags->network.DeclareTopicScheme(command);
  flags->network.Declare(command);
  flags->limits.Declare(command);
  command.Examples({"bootnode --datadir node --advertise 203.0.113.7",
                    "bootnode --listen 127.0.0.1:0 --bootnodes bootstrap_nodes.yaml",
                    "bootnode --datadir node --network hoodi/metadata",
                    "bootnode --config kadgate.toml"});
  command.Run([flags] { return Serve(*flags); });
}

}  // namespace kadgate::tools
