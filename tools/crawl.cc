#include <unistd.h>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "tools/commands.h"
#include "tools/crawl/report.h"
#include "tools/network_flags.h"
#include "tools/survey/flags.h"
#include "tools/survey/readiness.h"
#include "tools/survey/surveyed_chain.h"

namespace kadgate::tools {
namespace {

// Saving holds the crawl up, so a file that is slow to write is written less often.
constexpr uint64_t kLeastSaveIntervalMs = 5000;
constexpr int kSaveIntervalFactor = 50;

struct CrawlFlags {
  NetworkFlags network;
  std::string file;
  std::string report;
  std::vector<std::string> filters;
  Duration timeout{};
  SurveyFlags survey;
  bool neighbours = false;
};

// The file, as it was before this run and as it is to be.
struct Output {
  static absl::StatusOr<Output> Open(const CrawlFlags& flags) {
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
    SetOwnColumnsAside(*before, *format, flags.survey.identify, !flags.survey.geo.empty());
    return Output{flags.file, *std::move(before), {*format, *std::move(filter), flags.neighbours}};
  }

  // Returns how many nodes the file has now.
  absl::StatusOr<size_t> Save(const CrawlResult& crawl) const {
    const CrawlFile after = Updated(before, crawl, options);
    const absl::Status status = ReplaceFile(path, FormatCrawlFile(after, options.format));
    if (!status.ok()) return status;
    return after.rows.size();
  }

  std::string path;
  CrawlFile before;
  UpdateOptions options;
};

// Until someone answers, the fault may be in our own network, and must not cost nodes their scores.
bool AnyAnswer(const CrawlResult& crawl) {
  return std::ranges::count(crawl.nodes, CrawlState::kAnswered, &CrawledNode::state) > 0;
}

absl::Status WhyNoAnswer(const Summary& summary) {
  const size_t refused = summary.count(CrawlState::kRefused);
  const size_t asked = summary.found - summary.count(CrawlState::kUndialable);
  if (refused > 0) {
    return absl::PermissionDeniedError(absl::StrCat("the gate refused every node that answered (",
                                                    refused, "), so nothing was saved"));
  }
  return absl::UnavailableError(absl::StrCat(
      "no answer from ", asked == 1 ? "the node" : absl::StrCat("any of the ", asked, " nodes"),
      " to start from, so nothing was saved; check the records, --protocol-id and the firewall"));
}

// Returns when the crawl and its probes have ended, run out of time, or been interrupted.
absl::StatusOr<CrawlResult> RunAndSave(const CrawlFlags& flags, EventLoop& loop, Node& node,
                                       const Output& output, Findings& findings) {
  std::optional<absl::StatusOr<CrawlResult>> ended;
  const NetworkFlags& network = flags.network;
  std::optional<Progress> progress(
      std::in_place, node, loop.get(),
      isatty(STDERR_FILENO) != 0 && network.log_format == "text" && network.log_level == "info");
  if (flags.survey.identify) {
    findings.Resume(output.before);
    findings.UseIdentifier(loop.get(), flags.survey.rate, node.listening(), [&] {
      if (ended) loop.Stop();
    });
  }
  const auto wanted = [&](const Record& record) { return output.options.filter.Passes(record); };
  const Operation crawl = node.Crawl(
      {flags.survey.rate, flags.neighbours, ResumeOrder(output.before)}, [&](auto result) {
        ended = std::move(result);
        progress.reset();
        if (ended->ok()) findings.Identify(**ended, wanted);
        if (findings.unfinished() == 0) return loop.Stop();
        findings.LogWaiting();
      });
  if (flags.timeout > Duration()) loop.After(flags.timeout, [&] { loop.Stop(); });
  io::Alarm saving(loop.get(), [&] {
    const uint64_t began_ms = uv_now(loop.get());
    const auto so_far = ended ? *ended : node.CrawlSoFar();
    if (so_far.ok() && AnyAnswer(*so_far)) {
      findings.Identify(*so_far, wanted);
      const absl::Status status = output.Save(*so_far).status();
      if (!status.ok()) Log(LogLevel::kWarning, std::string(status.message()));
    }
    uv_update_time(loop.get());
    saving.Start(
        std::max(kLeastSaveIntervalMs, kSaveIntervalFactor * (uv_now(loop.get()) - began_ms)));
  });
  saving.Start(kLeastSaveIntervalMs);
  loop.Run().IgnoreError();
  if (!ended) ended = node.CrawlSoFar();
  node.Cancel(crawl);
  if (ended->ok()) findings.Identify(**ended, wanted);  // So that the latest answers count too.
  if (const size_t left = findings.unfinished(); left > 0) {
    Log(LogLevel::kWarning, absl::StrCat("stopped before ", left,
                                         " nodes could tell their name; run it again to ask them"));
  }
  return *std::move(ended);
}

void WarnOfDisputes(const CrawlResult& crawl, const SurveyedChain& chain) {
  if (!chain.get()) return;
  ReadinessBuilder builder(chain.get(), UnixMsNow());
  for (const CrawledNode& node : crawl.nodes) {
    if (node.state == CrawlState::kAnswered)
      builder.Add(node.record.encoded(), node.endpoint.ip, {});
  }
  const Readiness readiness = std::move(builder).Finish();
  for (const ForkWarning& dispute : readiness.disputes) Log(LogLevel::kWarning, dispute.text);
}

absl::Status Conclude(const CrawlFlags& flags, const Node& node, const CrawlResult& crawl,
                      const Output& output, const SurveyedChain& chain) {
  Summary summary = Summary::Of(node, crawl);
  summary.named = output.options.findings->named();
  if (!AnyAnswer(crawl)) return WhyNoAnswer(summary);
  if (crawl.full) Log(LogLevel::kWarning, "took no more than 2000000 records");
  WarnOfDisputes(crawl, chain);
  const auto saved = output.Save(crawl);
  summary.saved = saved.value_or(0);
  absl::Status status = saved.status();
  if (!flags.report.empty()) {
    status.Update(
        ReplaceFile(flags.report, FormatReport(crawl, summary, output.options, chain.get())));
  }
  Print(flags.network.json ? summary.ToJson() : summary.ToText());
  if (status.ok() && summary.saved == 0) return absl::NotFoundError("no node passes the filter");
  return status;
}

absl::Status Crawl(const CrawlFlags& flags) {
  if (isatty(STDERR_FILENO) == 0) LogInBackground();  // A terminal's line is redrawn directly.
  auto output = Output::Open(flags);
  if (!output.ok()) return output.status();
  auto options = flags.network.ToOptions();
  if (!options.ok()) return options.status();
  options->client_only = true;
  SurveyedChain chain(flags.survey.chain);
  NodeOptions with_folder = *options;
  if (absl::Status status = chain.Open(with_folder); !status.ok()) return status;
  const auto geo = Geo::Open(flags.survey.geo);
  if (!geo.ok()) return geo.status();

  EventLoop loop;
  const auto node = Node::Start(with_folder, loop.get());
  if (!node.ok()) return node.status();
  if (absl::Status status = CheckBootnodes(**node, *options); !status.ok()) return status;
  loop.StopOnSignals();
  output->options.started = absl::Now();
  Findings findings;
  findings.UseGeo(*geo);
  output->options.findings = &findings;
  const auto crawl = RunAndSave(flags, loop, **node, *output, findings);
  if (absl::IsUnavailable(crawl.status())) return crawl.status();
  if (!crawl.ok()) {
    return absl::InvalidArgumentError(
        "no node to start from; name one with --bootnodes" +
        (output->before.rows.empty() ? "" : ", since none in " + flags.file + " can be dialled"));
  }
  return Conclude(flags, **node, *crawl, *output, chain);
}

}  // namespace

void AddCrawl(Command parent) {
  const auto flags = std::make_shared<CrawlFlags>();
  Command command = parent.Subcommand("crawl", "Find every node of a network");
  command.Text("FILE", "", flags->file,
               "The crawl to write, or to resume and update: .json (geth's format), .ndjson or"
               " .csv");
  command.Time("--timeout", flags->timeout, "Stop after this long, even if nodes are left");
  flags->survey.Declare(command);
  command.Text("--report", "FILE.html", flags->report, "Also write a web page of what was found");
  command.Texts("--filter", "KEY[=VALUE]", flags->filters,
                "Add only nodes whose ENR matches; KEY!=VALUE and !KEY negate");
  command.Switch("--neighbours,--neighbors", flags->neighbours,
                 "Save the node IDs in each node's routing table");
  flags->network.Declare(command);
  command.Examples({"crawl nodes.json --bootnodes bootstrap_nodes.yaml --report crawl.html",
                    "crawl nodes.json --network hoodi/metadata --identify --report crawl.html",
                    "crawl beacons.csv --bootnodes enr:... --filter eth2 --identify"});
  command.Run([flags] { return Crawl(*flags); });
}

}  // namespace kadgate::tools
