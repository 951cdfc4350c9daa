#include "tools/network_flags.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "tools/output.h"
#include "tools/record_input.h"
#include "tools/shared_dir.h"

namespace kadgate::tools {
namespace {

template <typename T, typename Parse>
absl::StatusOr<std::vector<T>> ParseEach(const std::string& flag,
                                         const std::vector<std::string>& values,
                                         const std::string& expected, const Parse& parse) {
  std::vector<T> parsed;
  for (const std::string& value : values) {
    // An empty value is an error: a restriction from an unset variable must not vanish.
    for (absl::string_view item : absl::StrSplit(value, ',')) {
      const std::string text(absl::StripAsciiWhitespace(item));
      const std::optional<T> one = parse(text);
      if (!one) {
        return absl::InvalidArgumentError(
            absl::StrCat(flag, ": \"", Printable(text), "\" is not ", expected));
      }
      parsed.push_back(*one);
    }
  }
  return parsed;
}

absl::Status ApplyLogFlags(const NetworkFlags& flags) {
  constexpr std::array<std::string_view, 4> kLevels = {"debug", "info", "warning", "error"};
  const auto* level = std::ranges::find(kLevels, flags.log_level);
  if (level == kLevels.end()) {
    return absl::InvalidArgumentError("--log-level takes debug, info, warning or error");
  }
  if (flags.log_format != "text" && flags.log_format != "json") {
    return absl::InvalidArgumentError("--log-format takes text or json");
  }
  SetUpLog(static_cast<LogLevel>(level - kLevels.begin()), flags.log_format == "json");
  return absl::OkStatus();
}

// Anybody can get into a crawl or a history. Where there are enough nodes to start from without
// them, the further ones of each host and prefix are left out.
void ThinCrowds(std::vector<Record>& records, size_t first) {
  constexpr size_t kEnough = 32;
  const size_t diverse = Diversify(std::span(records).subspan(first));
  if (diverse >= kEnough) records.erase(records.begin() + first + diverse, records.end());
}

absl::Status ReadBootnodes(const NetworkFlags& flags, NodeOptions& options) {
  RecordList list{.takes_urls = true};
  std::vector<std::string> dns_lists;
  list.take_other = [&](const ListItem& item) {
    if (item.text.starts_with("enrtree:")) dns_lists.push_back(item.text);
    return item.text.starts_with("enrtree:");
  };
  const auto count = [&] {
    return list.records.size() + list.urls.size() + list.problems.size() + dns_lists.size();
  };
  for (const std::string& argument : flags.bootnodes) {
    const size_t before = count();
    const size_t first = list.records.size();
    list.ranked = false;
    if (const absl::Status status = list.Read(argument, Crawled::kLive); !status.ok()) {
      return absl::InvalidArgumentError(absl::StrCat("--bootnodes: ", status.message()));
    }
    if (list.ranked) ThinCrowds(list.records, first);
    if (count() == before && !argument.empty()) {
      list.problems.push_back(argument + " holds no record" +
                              (list.ranked ? " of a live node" : ""));
    }
  }
  if (flags.follow_dns_lists) {
    options.dns_lists = dns_lists;
  } else if (absl::Status status = AddBootnodeLists(dns_lists, flags.dns, list); !status.ok()) {
    return status;
  }
  const bool nothing = list.records.empty() && list.urls.empty() && options.dns_lists.empty();
  if (nothing && list.problems.size() == 1) {
    return absl::InvalidArgumentError("--bootnodes: " + list.problems.front());
  }
  for (const std::string& problem : list.problems)
    Log(LogLevel::kWarning, "--bootnodes: " + problem);
  if (nothing && !list.problems.empty()) {
    return absl::InvalidArgumentError("--bootnodes: none of the entries is a record");
  }
  options.bootnodes = std::move(list.records);
  options.bootnode_urls = list.UrlTexts();
  return absl::OkStatus();
}

}  // namespace

void NetworkFlags::Declare(Command& command) {
  command.Texts(
      "--bootnodes", "LIST", bootnodes,
      "The nodes to start from: an ENR, an enode:// URL, a multiaddr, a comma list, a file "
      "or an enrtree:// URL");
  dns.Declare(command);
  command.Texts("--listen", "IP:PORT", listen,
                "The UDP address to bind, one for IPv4 and one for IPv6; port 0 picks a free "
                "one");
  command.Text("--key", "FILE", key_file, "The node's key, as hex or 32 raw bytes");
  command.Texts("--gate", "SPEC", gates,
                "Admit only peers that pass this plug-in's check, given as NAME:key=value,...; "
                "`kadgate auth list` has the names");
  command.Text("--gate-policy", "any|all", gate_policy,
               "Whether a peer must pass any one --gate, or all of them");
  command.Texts("--netrestrict", "CIDR,...", netrestrict,
                "Exchange packets only with these networks");
  command.Text("--protocol-id", "ID", protocol_id,
               "Six characters that every node of the network must share");
  command.Time("--request-timeout", request_timeout, "How long to wait for each reply");
  command.Text("--log-level", "LEVEL", log_level,
               "The lowest level to log: debug, info, warning or error");
  command.Text("--log-format", "FORMAT", log_format, "The format of log lines: text or json");
  command.Switch("--json", json, "Print results as JSON, one object a line");
  command.Configurable();
}

void NetworkFlags::DeclareTopicScheme(Command& command) {
  command.Text("--topic-scheme", "NAME", topic_scheme,
               "The topic discovery scheme to use: both, radius, topdisc or none");
}

absl::StatusOr<TopicScheme> NetworkFlags::Scheme() const {
  constexpr std::array<std::string_view, 4> kSchemes = {"both", "radius", "topdisc", "none"};
  const auto* scheme = std::ranges::find(kSchemes, topic_scheme);
  if (scheme == kSchemes.end()) {
    return absl::InvalidArgumentError("--topic-scheme takes both, radius, topdisc or none");
  }
  return static_cast<TopicScheme>(scheme - kSchemes.begin());
}

absl::StatusOr<NodeOptions> NetworkFlags::ToOptions() const {
  if (absl::Status status = ApplyLogFlags(*this); !status.ok()) return status;
  auto endpoints = ParseEndpoints("--listen", listen, std::nullopt);
  if (!endpoints.ok()) return endpoints.status();
  auto subnets = ParseSubnets("--netrestrict", netrestrict);
  if (!subnets.ok()) return subnets.status();
  NodeOptions options;
  if (absl::Status status = ReadBootnodes(*this, options); !status.ok()) return status;
  if (gate_policy != "any" && gate_policy != "all") {
    return absl::InvalidArgumentError("--gate-policy takes any or all");
  }

  const auto scheme = Scheme();
  if (!scheme.ok()) return scheme.status();

  options.discv4 = discv4;
  options.dns = dns;
  options.shared_dir = FindSharedDir();
  options.topic_scheme = *scheme;
  options.gate.specs = gates;
  options.gate.policy = gate_policy == "all" ? GatePolicy::kAll : GatePolicy::kAny;
  options.listen = *std::move(endpoints);
  options.netrestrict = *std::move(subnets);
  options.key_file = key_file;
  options.protocol_id = protocol_id;
  options.request_timeout = request_timeout;
  options.log = Log;
  return options;
}

absl::StatusOr<std::vector<Endpoint>> ParseEndpoints(const std::string& flag,
                                                     const std::vector<std::string>& values,
                                                     std::optional<uint16_t> default_port) {
  return ParseEach<Endpoint>(
      flag, values, "an IP address and port, such as 127.0.0.1:9000 or [::1]:9000",
      [&](const std::string& text) { return Endpoint::Parse(text, default_port); });
}

absl::StatusOr<std::vector<Subnet>> ParseSubnets(const std::string& flag,
                                                 const std::vector<std::string>& values) {
  return ParseEach<Subnet>(flag, values, "a network, such as 127.0.0.0/8 or ::1/128",
                           Subnet::Parse);
}

absl::Status CheckBootnodes(Node& node, const NodeOptions& options) {
  const std::vector<Record>& bootnodes = options.bootnodes;
  const NodeId own = node.record().id();
  size_t unusable = 0;
  for (const Record& record : bootnodes) {
    // Bootnodes often share one list, which then has each one's own record.
    const absl::Status dialable = node.EndpointOf(record).status();
    if (record.id() == own || dialable.ok()) continue;
    ++unusable;
    Log(LogLevel::kWarning, "bootnode " + record.id().ToString().substr(0, 16) + ": " +
                                std::string(dialable.message()));
  }
  const bool has_others = !options.dns_lists.empty() || !options.bootnode_urls.empty();
  if (unusable == 0 || unusable < bootnodes.size() || has_others || options.discv4)
    return absl::OkStatus();
  return absl::InvalidArgumentError("--bootnodes: none has an address that this node can dial");
}

void LogReload(const absl::Status& status) {
  if (status.ok()) return Log(LogLevel::kInfo, "reloaded the gate");
  Log(LogLevel::kError, absl::StrCat("the old credentials stay in force: ", status.message()));
}

absl::Status RunClient(const NetworkFlags& flags, Bootnodes need,
                       const std::function<void(Node&, EventLoop&)>& begin) {
  auto options = flags.ToOptions();
  if (!options.ok()) return options.status();
  if (need == Bootnodes::kRequired && !HasBootnodes(*options)) {
    return absl::InvalidArgumentError(
        "no node to start from; name one with --bootnodes RECORD or --bootnodes FILE");
  }
  options->client_only = true;
  EventLoop loop;
  const auto node = Node::Start(*options, loop.get());
  if (!node.ok()) return node.status();
  if (absl::Status status = CheckBootnodes(**node, *options); !status.ok()) return status;
  begin(**node, loop);
  return loop.Run();
}

}  // namespace kadgate::tools
