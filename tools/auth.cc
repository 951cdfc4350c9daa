#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/files.h"
#include "io/plugins/host.h"
#include "tools/commands.h"
#include "tools/event_loop.h"
#include "tools/network_flags.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

// After the verdict a plug-in may still say goodbye as its protocol asks.
constexpr int kGoodbyeMs = 2000;

struct AuthFlags {
  std::string spec;
  std::string target;
  std::vector<std::string> words;
  std::string file;
  NetworkFlags network;
  bool json = false;
};

void LogPlugin(uint32_t level, const std::string& text) { Log(plugins::ToLogLevel(level), text); }

class CommandServices final : public plugins::Services {
  void Log(uint32_t level, const std::string& text) override { LogPlugin(level, text); }
};

std::string Trimmed(const std::string& text) {
  return std::string(absl::StripTrailingAsciiWhitespace(text));
}

absl::Status List(bool json) {
  const std::vector<std::string> paths = plugins::Installed();
  if (paths.empty()) {
    return absl::NotFoundError("no plug-in is in " + absl::StrJoin(plugins::SearchPath(), ", "));
  }
  for (const std::string& path : paths) {
    const auto plugin = plugins::Load(path);
    if (!plugin.ok()) {
      Log(LogLevel::kWarning, std::string(plugin.status().message()));
      continue;
    }
    const char* transport = plugin->transport == KADGATE_AUTH_STREAM ? "tcp" : "udp";
    Print(json ? JsonObject()
                     .Add("name", plugin->name)
                     .Add("record_key", plugin->record_key)
                     .Add("transport", transport)
                     .Add("abi_version", plugin->abi_version)
                     .Add("path", path)
                     .Add("help", plugin->help)
                     .str()
               : absl::StrCat(plugin->name, " (", transport, ", record key ", plugin->record_key,
                              "): ", Trimmed(plugin->help)));
  }
  return absl::OkStatus();
}

absl::Status Report(const plugins::Outcome& outcome, const AuthFlags& flags) {
  if (outcome.reason == "bad_target") {
    return absl::InvalidArgumentError("\"" + Printable(flags.target) + "\" is no target; " +
                                      (outcome.detail.empty() ? "give HOST:PORT" : outcome.detail));
  }
  JsonObject object;
  object.Add("passed", outcome.passed());
  if (outcome.remote.family != 0) object.Add("address", plugins::ToString(outcome.remote));
  if (outcome.passed()) {
    Print(flags.json ? object.Add("principal", outcome.principal).str()
                     : Printable(outcome.principal));
    return absl::OkStatus();
  }
  Print(flags.json ? object.Add("reason", outcome.reason).Add("detail", outcome.detail).str()
                   : "refused: " + outcome.reason);
  return absl::UnavailableError("the handshake with " + Printable(flags.target) +
                                " failed: " + outcome.reason +
                                (outcome.detail.empty() ? "" : " (" + outcome.detail + ")"));
}

absl::Status Check(const AuthFlags& flags) {
  const auto spec = plugins::Spec::Parse(flags.spec);
  if (!spec.ok()) return spec.status();
  const auto plugin = plugins::Load(spec->plugin);
  if (!plugin.ok()) return plugin.status();
  EventLoop loop;
  const auto host =
      plugins::Host::Create(loop.get(), *plugin, *spec, {.check_only = true, .log = LogPlugin});
  if (!host.ok()) return host.status();

  absl::Status result;
  int waited_ms = 0;
  io::Alarm leave(loop.get(), [&] {
    if ((*host)->link_count() == 0 || ++waited_ms == kGoodbyeMs) return loop.Stop(result);
    leave.Start(1);
  });
  (*host)->Check(flags.target, [&](const plugins::Outcome& outcome) {
    result = Report(outcome, flags);
    outcome.passed() ? leave.Start(0) : loop.Stop(result);
  });
  return loop.Run();
}

absl::Status Publish(const AuthFlags& flags) {
  const auto notice = base::ReadFile(flags.file);
  if (!notice.ok()) return absl::InvalidArgumentError(notice.status().message());
  if (flags.network.gates.empty()) {
    return absl::InvalidArgumentError(
        "members take a notice only from a member; give --gate as for any member");
  }
  return RunClient(flags.network, Bootnodes::kRequired, [&](Node& node, EventLoop& loop) {
    node.PublishNotice(AsBytes(*notice), [&](const absl::StatusOr<size_t>& holders) {
      const absl::Status& status = holders.status();
      if (!status.ok())
        return loop.Stop({status.code(), absl::StrCat(flags.file, ": ", status.message())});
      Print(flags.network.json
                ? JsonObject().Add("members", *holders).str()
                : absl::StrCat("confirmed by ", *holders, *holders == 1 ? " member" : " members"));
      loop.Stop();
    });
  });
}

absl::Status RunPluginCommand(const std::vector<std::string>& words) {
  if (words.empty() || words[0].starts_with("-")) {
    return absl::InvalidArgumentError(
        "expected list, check SPEC HOST:PORT, publish FILE, or PLUGIN COMMAND; see `kadgate auth "
        "--help`");
  }
  const auto spec = plugins::Spec::Parse(words[0]);
  if (!spec.ok()) return spec.status();
  const auto plugin = plugins::Load(spec->plugin);
  if (!plugin.ok()) return plugin.status();
  if (words.size() == 2 && (words[1] == "--help" || words[1] == "help")) {
    Print(Trimmed(plugin->help));
    return absl::OkStatus();
  }
  CommandServices services;
  const plugins::CommandResult result =
      plugins::RunCommand(*plugin, *spec, {words.begin() + 1, words.end()}, services);
  if (!result.output.empty()) Print(Trimmed(result.output));
  if (result.exit_status == 0) return absl::OkStatus();
  const std::string cause = absl::StrCat(plugin->name, ": ", Trimmed(result.error));
  if (result.exit_status != 2) return absl::UnknownError(cause);
  return absl::InvalidArgumentError(
      absl::StrCat(cause, "; see `kadgate auth ", spec->plugin, " help`"));
}

}  // namespace

void AddAuth(Command parent) {
  const auto flags = std::make_shared<AuthFlags>();
  Command group =
      parent.Subcommand("auth", "List admission plug-ins, try one, or run its commands");
  group.Details(
      "`kadgate auth SPEC COMMAND` runs a plug-in's own command, where SPEC is as for --gate.");
  Command list = group.Subcommand("list", "Print each plug-in, with its options and commands");
  Command check =
      group.Subcommand("check", "Run a plug-in's handshake with a server, and print who answered");
  check.Text("SPEC", "", flags->spec, "NAME:key=value,..., as for --gate");
  check.Text("TARGET", "", flags->target, "HOST:PORT, or a name that the plug-in can look up");
  for (Command command : {list, check}) {
    command.Switch("--json", flags->json, "Print results as JSON, one object a line");
  }
  Command publish = group.Subcommand("publish", "Send a revocation or a CRL to a gated network");
  publish.Details("The members pass it on. It needs --bootnodes, and a member's --gate.");
  publish.Text("FILE", "", flags->file,
               "What `auth dcp:key=FILE revoke` printed, or a CRL for psyc");
  flags->network.Declare(publish);
  publish.Examples({"auth publish revocation.json --bootnodes enr:... --gate dcp:key=..."});
  publish.Run([flags] { return Publish(*flags); });
  group.Rest(flags->words);
  group.Examples({"auth list", "auth check erlang:cookie-file=.erlang.cookie app@127.0.0.1",
                  "auth ed25519-quic:key-dir=keys show", "auth ed25519-quic help"});
  list.Run([flags] { return List(flags->json); });
  check.Run([flags] { return Check(*flags); });
  group.Run([flags] { return RunPluginCommand(flags->words); });
}

}  // namespace kadgate::tools
