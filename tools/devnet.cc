#include <sys/resource.h>

#include <csignal>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "api/core.h"
#include "base/files.h"
#include "tools/commands.h"
#include "tools/network_flags.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

constexpr int kMaxNodes = 20000;

// So many nodes join at a time. All at once would queue more work than fits in their timeouts.
constexpr size_t kJoiningAtOnce = 8;

struct DevnetFlags {
  NetworkFlags network;
  int nodes = 16;
  std::string records_file;
};

class Devnet {
 public:
  Devnet(const DevnetFlags& flags, EventLoop& loop)
      : flags_(flags), loop_(loop), records_(4 * flags.nodes) {}

  absl::Status Start(NodeOptions options) {
    options.shared_dir.clear();  // Each node stands for a host of its own.
    const api::Tuning tuning{.shared_records = &records_};
    for (int i = 0; i < flags_.nodes; ++i) {
      options.gate.specs = flags_.network.gates;
      for (std::string& spec : options.gate.specs) {
        absl::StrReplaceAll({{"{n}", std::to_string(i)}}, &spec);
      }
      auto node = api::Core::Start(options, loop_.get(), tuning);
      if (!node.ok()) return node.status();
      nodes_.push_back(*std::move(node));
      // The key, the ports and the bootnodes are the first node's alone.
      options.key_file.clear();
      options.bootnodes.clear();
      for (Endpoint& endpoint : options.listen) endpoint.port = 0;
    }
    if (!options.gate.specs.empty()) {
      loop_.OnSignal(SIGHUP, [this] {
        absl::Status status;
        for (const auto& node : nodes_) status.Update(node->gates().Reload());
        LogReload(status);
      });
    }
    joins_.resize(nodes_.size());
    nodes_.front()->scheduler().Post({}, [this] { OnJoined(); });
    return absl::OkStatus();
  }

 private:
  void OnJoined() {
    if (++joined_ == nodes_.size()) return Announce();
    while (started_ < nodes_.size() && started_ - joined_ < std::min(joined_, kJoiningAtOnce)) {
      const size_t index = started_++;
      dht::Engine& engine = nodes_[index]->engine();
      engine.Join({nodes_.front()->engine().record()});
      joins_[index] = std::make_unique<dht::Lookup>(engine, engine.id(), dht::LookupOptions(),
                                                    [this, index](const dht::LookupResult&) {
                                                      joins_[index].reset();
                                                      OnJoined();
                                                    });
    }
  }

  void Announce() {
    if (!flags_.records_file.empty()) {
      std::string lines;
      for (const auto& node : nodes_)
        absl::StrAppend(&lines, node->engine().record().ToString(), "\n");
      const absl::Status status =
          base::WriteFileAtomically(flags_.records_file, lines, base::IfExists::kReplace, 0644);
      if (!status.ok()) return loop_.Stop(absl::InvalidArgumentError(status.message()));
    }
    const Record& first = nodes_.front()->engine().record();
    Print(flags_.network.json ? NodeJson(first).str() : first.ToString());
    Log(LogLevel::kInfo, absl::StrCat(nodes_.size(), " nodes are serving"));
  }

  const DevnetFlags& flags_;
  EventLoop& loop_;
  dht::RecordCache records_;
  std::vector<std::unique_ptr<api::Core>> nodes_;
  std::vector<std::unique_ptr<dht::Lookup>> joins_;
  size_t started_ = 1;
  size_t joined_ = 0;
};

absl::Status Serve(DevnetFlags& flags) {
  if (flags.network.listen.empty()) flags.network.listen = {"127.0.0.1:0"};
  const auto options = flags.network.ToOptions();
  if (!options.ok()) return options.status();
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  EventLoop loop;
  loop.StopOnSignals();
  Devnet devnet(flags, loop);
  if (absl::Status status = devnet.Start(*options); !status.ok()) return status;
  return loop.Run();
}

}  // namespace

void AddDevnet(Command parent) {
  const auto flags = std::make_shared<DevnetFlags>();
  Command command = parent.Subcommand("devnet", "Run a whole network on 127.0.0.1, in one process");
  command.Number("--nodes", flags->nodes, 1, kMaxNodes, "How many nodes");
  command.Text("--records", "FILE", flags->records_file, "Write every node's record here");
  flags->network.DeclareTopicScheme(command);
  flags->network.Declare(command);
  command.Examples({"devnet --nodes 50", "devnet --nodes 200 --records all.txt",
                    "devnet --gate 'ed25519-quic:key-dir=keys/{n},listen=127.0.0.1:0'"});
  command.Run([flags] { return Serve(*flags); });
}

}  // namespace kadgate::tools
