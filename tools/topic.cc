#include <csignal>
#include <set>

#include "absl/strings/str_cat.h"
#include "tools/commands.h"
#include "tools/network_flags.h"
#include "tools/output.h"
#include "wire/topic_keys.h"

namespace kadgate::tools {
namespace {

constexpr int kMaxCount = 1000000;

struct TopicFlags {
  NetworkFlags network;
  std::string name;
  bool by_id = false;
  int count = 0;
  Duration timeout = std::chrono::seconds(30);
};

absl::Status WhyNothing(Node& node, const std::string& name, TopicScheme choice) {
  const std::vector<Record> peers = node.Peers();
  if (peers.empty()) return absl::UnavailableError("no node answered and was admitted");
  const bool met_registrar = std::ranges::any_of(
      peers, [&](const Record& peer) { return wire::AnnouncesTopics(peer.encoded(), choice); });
  return absl::NotFoundError(
      absl::StrCat("found no provider of \"", Printable(name), "\"",
                   met_registrar ? "" : "; no node that answered speaks the --topic-scheme"));
}

absl::Status Search(const TopicFlags& flags) {
  if (flags.name.empty()) return absl::InvalidArgumentError("the topic's name is empty");
  const auto id = NodeId::Parse(flags.name);
  if (flags.by_id && !id)
    return absl::InvalidArgumentError("--by-id: the topic is not 64 hex digits");
  std::set<NodeId> found;
  return RunClient(flags.network, Bootnodes::kRequired, [&](Node& node, EventLoop& loop) {
    const auto enough = [&] { return flags.count > 0 && std::ssize(found) >= flags.count; };
    const auto on_provider = [&, enough](const Record& provider) {
      if (enough() || !found.insert(provider.id()).second) return;
      PrintNode(provider, flags.network.json);
      if (enough()) loop.Stop();
    };
    const auto search =
        flags.by_id ? node.SearchById(*id, on_provider) : node.Search(flags.name, on_provider);
    if (!search.ok()) return loop.Stop(absl::InvalidArgumentError(search.status().message()));
    const auto finish = [&] {
      loop.Stop(found.empty() ? WhyNothing(node, flags.name, *flags.network.Scheme())
                              : absl::OkStatus());
    };
    loop.After(flags.timeout, finish);
    for (const int signal : {SIGINT, SIGTERM}) loop.OnSignal(signal, finish);
  });
}

}  // namespace

void AddTopic(Command parent) {
  const auto flags = std::make_shared<TopicFlags>();
  Command topic = parent.Subcommand("topic", "Find the nodes that provide a topic");
  Command command = topic.Subcommand("search", "Print the providers of a topic as they are found");
  command.Text("NAME", "", flags->name, "The topic, as given to `bootnode --topic`");
  command.Switch("--by-id", flags->by_id, "Take NAME as the topic's 32-byte ID, in hex");
  command.Number("--count", flags->count, 1, kMaxCount, "Stop after this many providers");
  command.Time("--timeout", flags->timeout, "Stop after this long");
  flags->network.DeclareTopicScheme(command);
  flags->network.Declare(command);
  command.Examples({"topic search relay --bootnodes enr:...",
                    "topic search relay --count 30 --timeout 2m --bootnodes nodes.txt"});
  command.Run([flags] { return Search(*flags); });
}

}  // namespace kadgate::tools
