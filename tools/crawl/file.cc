#include "tools/crawl/file.h"

#include <sys/stat.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/files.h"
#include "base/json.h"
#include "tools/crawl/formats.h"

namespace kadgate::tools {
namespace {

std::filesystem::path Resolved(const std::string& path) {
  std::error_code error;
  const auto resolved =
      std::filesystem::weakly_canonical(std::filesystem::absolute(path, error), error);
  return error ? std::filesystem::path(path) : resolved;
}

void KeepNewestOfEach(std::vector<CrawlRow>& rows) {
  std::ranges::stable_sort(rows, [](const CrawlRow& a, const CrawlRow& b) {
    if (a.record.id() != b.record.id()) return a.record.id() < b.record.id();
    return std::pair(a.record.seq(), a.last_check) > std::pair(b.record.seq(), b.last_check);
  });
  const auto id_of = [](const CrawlRow& row) { return row.record.id(); };
  rows.erase(std::ranges::unique(rows, {}, id_of).begin(), rows.end());
}

}  // namespace

namespace formats {

void PassOver(const std::string& where, const Fault& fault, Problems* passed_over) {
  const std::string problem = where + ": " + fault.what();
  if (passed_over == nullptr) throw Fault(problem);
  passed_over->push_back(problem);
}

void CheckVersion(int64_t version) {
  if (version == kCrawlFormatVersion) return;
  throw Fault(absl::StrCat("it is in format ", version, ", and this kadgate reads format ",
                           kCrawlFormatVersion));
}

Record ToRecord(const std::string& text) {
  const auto record = Record::Parse(text);
  if (!record.ok()) throw Fault(std::string(record.status().message()));
  return *record;
}

NodeId ToNodeId(const std::string& text) {
  const auto id = NodeId::Parse(text);
  if (!id) throw Fault("\"" + Printable(text.substr(0, 70)) + "\" is not a node ID");
  return *id;
}

CrawlState ToState(const std::string& text) {
  const auto* name = std::ranges::find(kCrawlStateNames, absl::AsciiStrToLower(text));
  if (name == kCrawlStateNames.end()) throw Fault("\"" + Printable(text) + "\" is not a status");
  return static_cast<CrawlState>(name - kCrawlStateNames.begin());
}

int64_t ToScore(int64_t number) {
  if (number < INT32_MIN || number > INT32_MAX) throw Fault("the score is out of range");
  return number;
}

std::optional<absl::Time> ToTime(const std::string& text) {
  if (text.empty()) return std::nullopt;
  absl::Time time;
  const auto fits = [&](const char* form) { return absl::ParseTime(form, text, &time, nullptr); };
  if (!(fits(absl::RFC3339_full) || fits("%Y-%m-%d %H:%M:%E*S%Ez")) ||
      !absl::ascii_isdigit(text[0])) {
    throw Fault("\"" + Printable(text) + "\" is not a time such as 2026-01-31T12:00:00Z");
  }
  return time == absl::UniversalEpoch() ? std::nullopt : std::optional(time);
}

std::string FromTime(absl::Time time) {
  return absl::FormatTime("%E4Y-%m-%dT%H:%M:%E*SZ", time, absl::UTCTimeZone());
}

}  // namespace formats

void SetExtra(CrawlRow& row, CrawlFormat format, const std::string& name, const std::string& text) {
  const bool csv = format == CrawlFormat::kCsv;
  const std::string value = csv ? formats::InertCell(text) : base::JsonObject::Quote(text);
  const auto found = std::ranges::find_if(row.extras, [&](const auto& extra) {
    return csv ? absl::EqualsIgnoreCase(extra.first, name) : extra.first == name;
  });
  found == row.extras.end() ? void(row.extras.emplace_back(name, value))
                            : void(found->second = value);
}

absl::StatusOr<CrawlFormat> FormatOf(const std::string& path) {
  const auto ends = [&](const char* extension) {
    return absl::EndsWithIgnoreCase(path, extension);
  };
  if (ends(".json")) return CrawlFormat::kNodesJson;
  if (ends(".ndjson") || ends(".jsonl")) return CrawlFormat::kNdjson;
  if (ends(".csv")) return CrawlFormat::kCsv;
  return absl::InvalidArgumentError(
      path + ": the extension decides the format; end the name in .json, .ndjson or .csv");
}

absl::StatusOr<CrawlFile> ParseCrawlFile(std::string_view text, CrawlFormat format,
                                         Problems* passed_over) {
  if (text.find_first_not_of(" \t\r\n") == std::string_view::npos) return CrawlFile();
  try {
    CrawlFile file = format == CrawlFormat::kNodesJson ? formats::ParseNodesJson(text, passed_over)
                     : format == CrawlFormat::kNdjson  ? formats::ParseNdjson(text, passed_over)
                                                       : formats::ParseCsv(text, passed_over);
    KeepNewestOfEach(file.rows);
    return file;
  } catch (const formats::Fault& fault) {
    return absl::InvalidArgumentError(fault.what());
  }
}

std::string FormatCrawlFile(const CrawlFile& file, CrawlFormat format) {
  return format == CrawlFormat::kNodesJson ? formats::FormatNodesJson(file)
         : format == CrawlFormat::kNdjson  ? formats::FormatNdjson(file)
                                           : formats::FormatCsv(file);
}

absl::StatusOr<CrawlFile> ReadCrawlFile(const std::string& path, CrawlFormat format) {
  const auto text = base::ReadTextFile(path, kMaxCrawlFileSize);
  if (absl::IsNotFound(text.status())) return text.status();
  if (!text.ok()) return absl::InvalidArgumentError(text.status().message());
  auto file = ParseCrawlFile(*text, format);
  if (file.ok()) return file;
  return absl::InvalidArgumentError(absl::StrCat(path, ": ", file.status().message()));
}

absl::StatusOr<std::vector<Record>> CrawledRecords(std::string_view text, CrawlFormat format,
                                                   Crawled which, Problems& passed_over) {
  auto file = ParseCrawlFile(text, format, &passed_over);
  if (!file.ok()) return file.status();
  std::ranges::stable_sort(file->rows, std::greater(), &CrawlRow::score);
  std::vector<Record> records;
  for (const CrawlRow& row : file->rows) {
    const bool live = format == CrawlFormat::kNodesJson || row.answered();
    if (live || which == Crawled::kAll) records.push_back(row.record);
  }
  return records;
}

absl::Status CheckReplaceable(const std::string& path) {
  const std::filesystem::path target = Resolved(path);
  struct stat info {};
  const bool exists = stat(target.c_str(), &info) == 0;
  if (exists && !S_ISREG(info.st_mode)) {
    return absl::InvalidArgumentError("cannot write " + path + ": it is not a regular file");
  }
  if (access(target.parent_path().c_str(), W_OK | X_OK) == 0 &&
      (!exists || access(target.c_str(), W_OK) == 0)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError("cannot write " + path + ": " + std::strerror(errno));
}

absl::Status ReplaceFile(const std::string& path, std::string_view content) {
  const mode_t mask = umask(0);
  umask(mask);
  struct stat info {};
  const mode_t mode = stat(path.c_str(), &info) == 0 ? info.st_mode & 0777 : 0666 & ~mask;
  return base::WriteFileAtomically(Resolved(path), content, base::IfExists::kReplace, mode);
}

}  // namespace kadgate::tools
