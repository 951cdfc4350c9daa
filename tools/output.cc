#include "tools/output.h"

#include <cstdio>

#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "wire/enode.h"

namespace kadgate::tools {
namespace {

struct LogSettings {
  LogLevel least = LogLevel::kInfo;
  bool json = false;
} log_settings;

void WriteLine(std::FILE* stream, std::string line) {
  line += '\n';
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
  if (log_settings.json) return Log(LogLevel::kError, text);
  WriteLine(stderr, "kadgate: " + std::string(text));
}

}  // namespace kadgate::tools
