#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "tools/commands.h"
#include "tools/crawl/formats.h"
#include "tools/monitor/indexes.h"
#include "tools/monitor/pages/routes.h"
#include "tools/monitor/session.h"
#include "tools/network_flags.h"
#include "tools/output.h"
#include "tools/survey/surveyed_chain.h"

namespace kadgate::tools {
namespace {

constexpr int kMostDaysKept = 36'500;

struct MonitorFlags {
  NetworkFlags network;
  SurveyFlags survey;
  std::string file;
  std::string http;
  Duration interval = MonitorOptions().interval;
  int keep_days = 90;
};

void PrintEvent(const monitor::Change& change) {
  const auto* event = std::get_if<monitor::NodeEvent>(&change.what);
  if (event == nullptr) return;
  const auto text = [](int64_t time) { return formats::FromTime(absl::FromUnixSeconds(time)); };
  const WatchedNode& node = event->node;
  JsonObject line = NodeJson(node.record);
  line.Add("event", monitor::kEventNames[event->kind]).Add("time", text(change.time));
  if (!node.live) line.Add("last_seen", text(monitor::LastSeen(change.time, node)));
  Print(line.Add("address", node.endpoint.ToString()).str());
}

absl::Status NoStart(const MonitorFlags& flags) {
  return absl::InvalidArgumentError("no node to start from, in " + flags.file +
                                    " or elsewhere; name one with --bootnodes");
}

absl::Status CheckFlags(const MonitorFlags& flags) {
  if (flags.interval < std::chrono::seconds(1) || flags.interval > std::chrono::hours(24)) {
    return absl::InvalidArgumentError("--interval: give a time from 1s to 24h");
  }
  if (FormatOf(flags.file).ok()) {
    return absl::InvalidArgumentError(flags.file +
                                      " is named like a crawl file; end the name in .sqlite");
  }
  return absl::OkStatus();
}

// Such a copy has history that `file` lacks, and a supervisor restarts us on `file` all the same.
void WarnOfRecoveredCopies(const std::string& file) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::path path = fs::weakly_canonical(fs::absolute(file, error), error);
  const std::string start = path.string() + ".recovered-";
  for (fs::directory_iterator each(path.parent_path(), error), end; !error && each != end;
       each.increment(error)) {
    const std::string copy = each->path().string();
    if (!copy.starts_with(start) ||
        copy.find_first_not_of("0123456789", start.size()) != std::string::npos) {
      continue;
    }
    Log(LogLevel::kWarning,
        absl::StrCat("an earlier run went on in ", copy, ", so ", file,
                     " may lack history; restart the monitor on that copy, or move the copy away"));
  }
}

void ReloadFiles(const MonitorFlags& flags, Node& node, monitor::DatabaseWriter& writer) {
  if (!flags.network.gates.empty()) node.ReloadGateInBackground(LogReload);
  node.RefreshDns();
  const auto geo = Geo::Open(flags.survey.geo);
  if (geo.ok()) return writer.SetGeo(*geo);
  Log(LogLevel::kError, absl::StrCat("the old files stay in use: ", geo.status().message()));
}

// Its thread cannot be joined, and may yet wake, so no destructor may run.
[[noreturn]] void ExitPastStuckPage(absl::Status status) {
  Log(LogLevel::kWarning, "stopping without a read of the history that does not return");
  status.Update(FinishOutput());
  if (!status.ok()) ReportError(std::string(status.message()));
  std::_Exit(status.ok() ? EXIT_SUCCESS : EXIT_FAILURE);
}

absl::Status Watch(const MonitorFlags& flags) {
  LogInBackground();
  if (flags.network.json) PrintInBackground();
  if (absl::Status status = CheckFlags(flags); !status.ok()) return status;
  auto options = flags.network.ToOptions();
  if (!options.ok()) return options.status();
  options->client_only = true;
  SurveyedChain chain(flags.survey.chain);
  NodeOptions with_folder = *options;
  if (absl::Status status = chain.Open(with_folder); !status.ok()) return status;
  WarnOfRecoveredCopies(flags.file);
  const bool is_new = access(flags.file.c_str(), F_OK) != 0;
  if (is_new && flags.network.bootnodes.empty() && !HasBootnodes(with_folder))
    return NoStart(flags);
  const auto geo = Geo::Open(flags.survey.geo);
  if (!geo.ok()) return geo.status();

  EventLoop loop;
  loop.StopOnSignals();
  const auto node = Node::Start(with_folder, loop.get());
  if (!node.ok()) return node.status();
  if (absl::Status status = CheckBootnodes(**node, *options); !status.ok()) return status;

  auto database = monitor::Database::OpenToWrite(flags.file);
  if (!database.ok()) return database.status();
  if (!flags.http.empty()) monitor::AddPageIndexes(**database);
  Problems problems;
  auto resumed = monitor::ReadToResume(**database, monitor::UnixNow(), problems);
  if (!resumed.ok()) return resumed.status();
  for (const std::string& problem : problems) Log(LogLevel::kWarning, flags.file + ": " + problem);
  monitor::DatabaseWriter writer(
      *std::move(database),
      {.period = monitor::PeriodFor(flags.interval),
       .keep_days = flags.keep_days,
       .overviews = !flags.http.empty() || chain.get() != nullptr,
       .on_stored = flags.network.json ? PrintEvent : [](const monitor::Change&) {},
       .chain = [&chain] { return chain.get(); }},
      *geo);

  const auto pages = flags.http.empty() ? monitor::HistoryPages()
                                        : monitor::HistoryPages::Start(writer, loop.get());
  monitor::Session session(**node, loop, writer, flags.interval, pages.stuck);
  if (!session.Start(flags.survey, *std::move(resumed)).ok()) return NoStart(flags);
  auto server = http::Listen(flags.http, monitor::SiteOf([&] { return session.condition(); }),
                             loop.get(), pages.ask);
  if (!server.ok()) return server.status();
  loop.OnSignal(SIGHUP, [&] {
    chain.Reload(**node);
    ReloadFiles(flags, **node, writer);
  });
  const absl::Status ended = loop.Run();
  server->reset();
  // A reader would keep the log from being written into the file. Storing goes on meanwhile.
  const bool pages_stopped = pages.stop();
  absl::Status status = writer.Close();
  status.Update(ended);
  if (!pages_stopped) ExitPastStuckPage(status);
  return status;
}

}  // namespace

void AddMonitor(Command parent) {
  const auto flags = std::make_shared<MonitorFlags>();
  flags->network.follow_dns_lists = true;
  Command command = parent.Subcommand("monitor", "Watch who joins and leaves a network");
  command.Details(
      "It runs until SIGINT or SIGTERM. SIGHUP rereads the files of --network, --geo and --gate.");
  command.Text("FILE", "", flags->file,
               "The SQLite database of the history, which is created or continued");
  command.Time("--interval", flags->interval,
               "The longest gap between checks of a live node, and the pause between crawls");
  command.Number("--keep-days", flags->keep_days, 1, kMostDaysKept,
                 "Keep the full history for this many days of monitoring, and thin out what is "
                 "older");
  command.Text("--http", "IP:PORT", flags->http, "Serve a live page, /metrics and /healthz here");
  flags->survey.Declare(command);
  flags->network.Declare(command);
  command.Examples({"monitor net.sqlite --bootnodes bootstrap_nodes.yaml --http 127.0.0.1:9100",
                    "monitor net.sqlite --network hoodi/metadata --identify --http 127.0.0.1:9100",
                    "monitor net.sqlite --identify --geo GeoLite2-ASN.mmdb --json"});
  command.Run([flags] { return Watch(*flags); });
}

}  // namespace kadgate::tools
