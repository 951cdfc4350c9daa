#include <csignal>

#include "absl/strings/str_cat.h"
#include "tools/commands.h"
#include "tools/http/routes.h"
#include "tools/limit_flags.h"
#include "tools/network_flags.h"
#include "tools/output.h"
#include "wire/scope.h"

namespace kadgate::tools {
namespace {

constexpr uint16_t kDefaultPort = 9000;

struct Flags {
  NetworkFlags network;
  LimitFlags limits;
  std::string data_dir;
  std::vector<std::string> advertise;
  std::vector<std::string> entries;
  std::vector<std::string> topics;
  bool is_private = false;
  std::string http;
};

absl::Status ParseEntries(const std::vector<std::string>& pairs, NodeOptions& options) {
  for (const std::string& pair : pairs) {
    const size_t equals = pair.find('=');
    const auto value =
        equals == std::string::npos ? std::nullopt : FromHex(pair.substr(equals + 1));
    if (!value) {
      return absl::InvalidArgumentError("--enr: \"" + Printable(pair) +
                                        "\" is not KEY=HEX, with an even number of digits");
    }
    if (!options.entries.emplace(pair.substr(0, equals), *value).second) {
      return absl::InvalidArgumentError("--enr: \"" + pair.substr(0, equals) + "\" is given twice");
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<NodeOptions> OptionsFrom(const Flags& flags) {
  NetworkFlags network = flags.network;
  network.dns.UseDataDir(flags.data_dir);
  auto options = network.ToOptions();
  if (!options.ok()) return options;
  auto advertise = ParseEndpoints("--advertise", flags.advertise, 0);
  if (!advertise.ok()) return advertise.status();
  auto limits = flags.limits.ToLimits();
  if (!limits.ok()) return limits.status();
  if (absl::Status status = ParseEntries(flags.entries, *options); !status.ok()) return status;
  options->advertise = *std::move(advertise);
  options->limits = *std::move(limits);
  options->gate.is_private = flags.is_private;
  options->data_dir = flags.data_dir;
  options->default_port = kDefaultPort;
  return options;
}

absl::Status AdvertiseTopics(Node& node, const std::vector<std::string>& topics) {
  for (const std::string& topic : topics) {
    if (topic.empty()) return absl::InvalidArgumentError("--topic: the name is empty");
    if (const auto begun = node.Advertise(topic); !begun.ok()) {
      return absl::InvalidArgumentError(absl::StrCat("--topic: ", begun.status().message()));
    }
  }
  return absl::OkStatus();
}

void Greet(const Node& node, const NodeOptions& options) {
  const Record record = node.record();
  std::string line = "node " + record.id().ToString() + " listens on";
  for (const Endpoint& endpoint : node.listening())
    absl::StrAppend(&line, " ", endpoint.ToString());
  Log(LogLevel::kInfo, line);
  const auto v4 = record.udp4();
  if (options.advertise.empty() && v4 && wire::ScopeOf(v4->ip) == wire::Scope::kLoopback &&
      std::ranges::count(node.listening(), *v4) == 0) {
    Log(LogLevel::kInfo,
        "the record names 127.0.0.1 until peers report another address; for other hosts to start "
        "from it, give --advertise IP");
  }
  if (options.data_dir.empty() && options.key_file.empty()) {
    Log(LogLevel::kInfo, "this identity ends with the process; --datadir DIR keeps it");
  }
}

absl::Status Serve(Flags& flags) {
  const auto options = OptionsFrom(flags);
  if (!options.ok()) return options.status();
  EventLoop loop;
  loop.StopOnSignals();
  const auto started = Node::Start(*options, loop.get());
  if (!started.ok()) return started.status();
  Node& node = **started;
  if (absl::Status status = CheckBootnodes(node, options->bootnodes); !status.ok()) return status;
  if (absl::Status status = flags.limits.ApplyBans(node); !status.ok()) return status;
  const auto server = http::Serve(flags.http, node, !options->gate.specs.empty(), loop.get());
  if (!server.ok()) return server.status();
  if (absl::Status status = AdvertiseTopics(node, flags.topics); !status.ok()) return status;
  loop.OnSignal(SIGHUP, [&] {
    if (!options->gate.specs.empty()) LogReload(node.ReloadGate());
    const absl::Status status = flags.limits.ApplyBans(node);
    if (!status.ok()) Log(LogLevel::kError, std::string(status.message()));
  });

  Print(flags.network.json ? NodeJson(node.record()).str() : node.record().ToString());
  Greet(node, *options);
  absl::Status status = loop.Run();
  Log(LogLevel::kInfo, absl::StrCat("stopping, with ", node.Peers().size(), " peers in the table"));
  return status;
}

}  // namespace

void AddBootnode(Command parent) {
  const auto flags = std::make_shared<Flags>();
  Command command = parent.Subcommand("bootnode", "Run a node, on port 9000 unless told otherwise");
  command.Text("--datadir", "DIR", flags->data_dir, "Keeps the key, the record and known peers");
  command.Texts("--advertise", "IP[:PORT]", flags->advertise,
                "The address for the record; without it, peers vote");
  command.Texts("--enr", "KEY=HEX", flags->entries, "Put these bytes in the record; repeatable");
  command.Switch("--private", flags->is_private, "Tell peers that fail --gate of no other node");
  command.Text("--http", "IP:PORT", flags->http, "Serve a status page, /metrics and /healthz here");
  command.Texts("--topic", "NAME", flags->topics, "Advertise this topic; repeatable");
  flags->network.DeclareTopicScheme(command);
  flags->network.Declare(command);
  flags->limits.Declare(command);
  command.Examples({"bootnode --datadir node --advertise 203.0.113.7",
                    "bootnode --listen 127.0.0.1:0 --bootnodes bootstrap_nodes.yaml",
                    "bootnode --config kadgate.toml"});
  command.Run([flags] { return Serve(*flags); });
}

}  // namespace kadgate::tools
