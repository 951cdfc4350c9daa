#include "tools/output.h"

#include <unistd.h>

#include <cstdio>
#include <cstring>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "tools/line_queue.h"
#include "wire/enode.h"

namespace kadgate::tools {
namespace {

struct LogSettings {
  LogLevel least = LogLevel::kInfo;
  bool json = false;
} log_settings;

// About 40,000 of the monitor's events, and 10,000 lines of a log.
constexpr size_t kMostQueuedOutput = 16 << 20;
constexpr size_t kMostQueuedLog = 1 << 20;

// Null while the stream is written directly.
std::shared_ptr<LineQueue> output_queue;
std::shared_ptr<LineQueue> log_queue;

void WriteLine(std::FILE* stream, std::string line) {
  line += '\n';
  if (const auto& queue = stream == stdout ? output_queue : log_queue) {
    return queue->Add(std::move(line));
  }
  std::fwrite(line.data(), 1, line.size(), stream);
  std::fflush(stream);
}

}  // namespace

JsonObject NodeJson(const Record& record) {
  return JsonObject().Add("id", record.id().ToString()).Add("record", record.ToString());
}

JsonObject DescribedJson(const Record& record, const Fields& decoded) {
  return NodeJson(record)
      .Add("seq", record.seq())
      .AddRaw("entries", Fields::Entries(record).ToJson())
      .AddRaw("decoded", decoded.ToJson());
}

std::optional<std::string> PlainEnodeUrl(const Record& record) {
  auto enode = wire::Enode::Of(record);
  if (!enode) return std::nullopt;
  enode->tcp = enode->udp.port;
  return enode->ToString();
}

void PrintNode(const Record& record, bool json) {
  if (json) return Print(NodeJson(record).str());
  const auto endpoint = record.udp4() ? record.udp4() : record.udp6();
  Print(absl::StrFormat("%s %-21s %s", record.id().ToString(),
                        endpoint ? endpoint->ToString() : "-", record.ToString()));
}

void Print(std::string_view line) { WriteLine(stdout, std::string(line)); }

double Milliseconds(Duration duration) {
  return std::chrono::duration<double, std::milli>(duration).count();
}

void SetUpLog(LogLevel least, bool json) { log_settings = {least, json}; }

void Log(LogLevel level, std::string_view text) {
  if (level < log_settings.least) return;
  constexpr std::array<const char*, 4> kNames = {"debug", "info", "warning", "error"};
  const char* name = kNames[static_cast<size_t>(level)];
  const std::string time =
      absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::Now(), absl::UTCTimeZone());
  WriteLine(stderr,
            log_settings.json
                ? JsonObject().Add("time", time).Add("level", name).Add("message", text).str()
                : absl::StrFormat("%s %s: %s", time, name, std::string(text)));
}

void ReportError(std::string_view text) {
  log_settings.json ? Log(LogLevel::kError, text)
                    : WriteLine(stderr, "kadgate: " + std::string(text));
  if (log_queue) log_queue->Drain();
}

void LogInBackground() { log_queue = LineQueue::Start(STDERR_FILENO, kMostQueuedLog); }
void PrintInBackground() { output_queue = LineQueue::Start(STDOUT_FILENO, kMostQueuedOutput); }

std::vector<std::string> OutputTroubles() {
  std::vector<std::string> troubles;
  for (const auto& [name, queue] :
       {std::pair("Standard output", output_queue), {"Standard error", log_queue}}) {
    const LineQueue::State state = queue ? queue->state() : LineQueue::State();
    if (state.error != 0) {
      troubles.push_back(absl::StrCat(name, " cannot be written (", std::strerror(state.error),
                                      "), so its lines are dropped."));
    } else if (state.behind) {
      troubles.push_back(absl::StrCat(
          name, " is not being read. Its lines wait, and are dropped once too many do."));
    }
  }
  return troubles;
}

void LogOutputGaps() {
  for (const auto& [name, queue] : {std::pair("output", output_queue), {"error", log_queue}}) {
    if (const uint64_t gap = queue ? queue->TakeGap() : 0; gap > 0) {
      Log(LogLevel::kWarning, absl::StrCat(gap, " lines were dropped from standard ", name));
    }
  }
}

absl::Status FinishOutput() {
  if (output_queue) output_queue->Drain();
  LogOutputGaps();
  if (log_queue) log_queue->Drain();
  const LineQueue::State state = output_queue ? output_queue->state() : LineQueue::State();
  if (const uint64_t missing = state.lost + state.waiting; missing > 0) {
    return absl::DataLossError(
        absl::StrCat("cannot write the output: ", missing, " of its lines are missing"));
  }
  return std::ferror(stdout) == 0 ? absl::OkStatus()
                                  : absl::DataLossError("cannot write the output");
}

}  // namespace kadgate::tools
