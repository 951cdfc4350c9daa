#include <unistd.h>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "api/runtime.h"
#include "tools/commands.h"
#include "tools/crawl/report.h"
#include "tools/network_flags.h"

namespace kadgate::tools {
namespace {

// A handshake is two packets, and peers wait one second for the second.
constexpr int kLeastRate = 2;
constexpr int kMostRate = 1'000'000;

// Saving holds the crawl up, so a file that is slow to write is written less often.
constexpr Duration kLeastSaveInterval = std::chrono::seconds(5);
constexpr int kSaveIntervalFactor = 50;

struct Flags {
  NetworkFlags network;
  std::string file;
  std::string report;
  std::vector<std::string> filters;
  Duration timeout{};
  int rate = 0;
  bool neighbours = false;
};

// The file, as it was before this run and as it is to be.
struct Output {
  static absl::StatusOr<Output> Open(const Flags& flags) {
    const auto format = FormatOf(flags.file);
    if (!format.ok()) return format.status();
    auto filter = RecordFilter::Parse(flags.filters);
    if (!filter.ok()) return filter.status();
    if (flags.neighbours && *format == CrawlFormat::kNodesJson) {
      return absl::InvalidArgumentError(
          "--neighbours: geth's format has no place for them; name a .ndjson or .csv file");
    }
    if (FormatOf(flags.report).ok()) {
      return absl::InvalidArgumentError("--report: " + flags.report +
                                        " is named like a crawl file; end the name in .html");
    }
    absl::Status status = CheckReplaceable(flags.file);
    if (!flags.report.empty()) status.Update(CheckReplaceable(flags.report));
    if (!status.ok()) return status;
    auto before = ReadCrawlFile(flags.file, *format);
    if (absl::IsNotFound(before.status())) before = CrawlFile();
    if (!before.ok()) {
      return absl::InvalidArgumentError(absl::StrCat(
          before.status().message(), "; the file is untouched: mend it, or name another"));
    }
    return Output{flags.file, *std::move(before), {*format, *std::move(filter), flags.neighbours}};
  }

  // Returns how many nodes the file has now.
  absl::StatusOr<size_t> Save(const dht::Crawler& crawler) const {
    const CrawlFile after = Updated(before, crawler, options);
    const absl::Status status = ReplaceFile(path, FormatCrawlFile(after, options.format));
    if (!status.ok()) return status;
    return after.rows.size();
  }

  std::string path;
  CrawlFile before;
  UpdateOptions options;
};

// Until someone answers, the fault may be in our own network, and must not cost nodes their scores.
bool AnyAnswer(const dht::Crawler& crawler) {
  return crawler.census().count(dht::NodeState::kAnswered) > 0;
}

absl::Status WhyNoAnswer(const dht::Census& census) {
  const size_t refused = census.count(dht::NodeState::kRefused);
  const size_t asked = census.nodes().size() - census.count(dht::NodeState::kUndialable);
  if (refused > 0) {
    return absl::PermissionDeniedError(absl::StrCat("the gate refused every node that answered (",
                                                    refused, "), so nothing was saved"));
  }
  return absl::UnavailableError(absl::StrCat(
      "no answer from ", asked == 1 ? "the node" : absl::StrCat("any of the ", asked, " nodes"),
      " to start from, so nothing was saved; check the records, --protocol-id and the firewall"));
}

// Returns when the crawl has ended, run out of time, or been interrupted.
void RunAndSave(const Flags& flags, EventLoop& loop, dht::Engine& engine,
                const dht::Crawler& crawler, const Output& output) {
  dht::Scheduler& scheduler = engine.env().scheduler;
  dht::Timer deadline(scheduler, [&] { loop.Stop(); });
  if (flags.timeout > Duration()) deadline.Start(flags.timeout);
  dht::Timer saving(scheduler, [&] {
    const dht::Time began = scheduler.now();
    const absl::Status status =
        AnyAnswer(crawler) ? output.Save(crawler).status() : absl::OkStatus();
    if (!status.ok()) Log(LogLevel::kWarning, std::string(status.message()));
    saving.Start(std::max(kLeastSaveInterval, kSaveIntervalFactor * (scheduler.now() - began)));
  });
  saving.Start(kLeastSaveInterval);
  const NetworkFlags& network = flags.network;
  const Progress progress(
      engine, crawler,
      isatty(STDERR_FILENO) != 0 && network.log_format == "text" && network.log_level == "info");
  loop.Run().IgnoreError();
}

absl::Status Conclude(const Flags& flags, dht::Engine& engine, const dht::Crawler& crawler,
                      const Output& output) {
  if (!AnyAnswer(crawler)) return WhyNoAnswer(crawler.census());
  if (crawler.census().full()) {
    Log(LogLevel::kWarning,
        absl::StrCat("took no more than ", dht::Census::kMaxRecords, " records"));
  }
  Summary summary = Summary::Of(engine, crawler);
  const auto saved = output.Save(crawler);
  summary.saved = saved.value_or(0);
  absl::Status status = saved.status();
  if (!flags.report.empty()) {
    status.Update(ReplaceFile(flags.report, FormatReport(crawler, summary, output.options)));
  }
  Print(flags.network.json ? summary.ToJson() : summary.ToText());
  if (status.ok() && summary.saved == 0) return absl::NotFoundError("no node passes the filter");
  return status;
}

absl::Status Crawl(const Flags& flags) {
  auto output = Output::Open(flags);
  if (!output.ok()) return output.status();
  auto options = flags.network.ToOptions();
  if (!options.ok()) return options.status();
  options->client_only = true;

  EventLoop loop;
  const auto node = api::Runtime::Start(*options, loop.get(), {.adjust = dht::Crawler::Configure});
  if (!node.ok()) return node.status();
  if (absl::Status status = CheckBootnodes(**node, options->bootnodes); !status.ok()) return status;
  dht::Engine& engine = api::Runtime::CoreOf(**node).engine();

  dht::CrawlOptions crawl{.keep_neighbours = flags.neighbours};
  if (flags.rate != 0) crawl.rate = crawl.loopback_rate = flags.rate;
  dht::Crawler crawler(engine, crawl, [&] { loop.Stop(); });
  output->options.started = absl::Now();
  for (const Record& record : options->bootnodes) crawler.Add(record);
  Resume(output->before, crawler);
  if (crawler.unfinished() == 0) {
    return absl::InvalidArgumentError(
        "no node to start from; name one with --bootnodes" +
        (output->before.rows.empty() ? "" : ", since none in " + flags.file + " can be dialled"));
  }
  loop.StopOnSignals();
  RunAndSave(flags, loop, engine, crawler, *output);
  return Conclude(flags, engine, crawler, *output);
}

}  // namespace

void AddCrawl(Command parent) {
  const auto flags = std::make_shared<Flags>();
  const dht::CrawlOptions defaults;
  Command command = parent.Subcommand("crawl", "Find every node of a network");
  command.Text("FILE", "", flags->file,
               "To resume from and update: .json (geth's), .ndjson or .csv");
  command.Time("--timeout", flags->timeout, "Stop after this long, even if nodes are left");
  command.Number("--rate", flags->rate, kLeastRate, kMostRate,
                 absl::StrCat("Packets a second; by default ", defaults.rate, ", and ",
                              defaults.loopback_rate, " to loopback"));
  command.Text("--report", "FILE.html", flags->report, "Also write a web page of what was found");
  command.Texts("--filter", "KEY[=VALUE]", flags->filters,
                "Add only nodes whose record matches; KEY!=VALUE and !KEY negate; repeatable");
  command.Switch("--neighbours,--neighbors", flags->neighbours,
                 "Save the IDs in each node's table");
  flags->network.Declare(command);
  command.Examples({"crawl nodes.json --bootnodes bootstrap_nodes.yaml --report crawl.html",
                    "crawl beacons.csv --bootnodes enr:... --filter eth2 --rate 5000"});
  command.Run([flags] { return Crawl(*flags); });
}

}  // namespace kadgate::tools
