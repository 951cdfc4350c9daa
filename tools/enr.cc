#include "absl/strings/str_format.h"
#include "tools/commands.h"
#include "tools/crawl/file.h"
#include "tools/record_fields.h"
#include "tools/record_input.h"

namespace kadgate::tools {
namespace {

struct EnrFlags {
  std::vector<std::string> sources;
  bool json = false;
};

void PrintRecord(const Record& record, bool json) {
  if (json) return Print(DescribedJson(record).str());
  std::string text = absl::StrFormat("%s\n  node id    %s\n  seq        %d", record.ToString(),
                                     record.id().ToString(), record.seq());
  for (const auto& [key, value] : Fields::Entries(record)) {
    absl::StrAppendFormat(&text, "\n  %-10s %s", Printable(key), value);
  }
  const Fields decoded = Fields::Decoded(record);
  if (decoded.begin() != decoded.end()) text += "\n  decoded";
  for (const auto& [name, value] : decoded) {
    absl::StrAppendFormat(&text, "\n    %-17s %s", name, value.empty() ? "none" : value);
  }
  Print(text);
}

absl::Status Show(const EnrFlags& flags) {
  RecordList list;
  for (const std::string& source : flags.sources) {
    if (const auto crawled = ReadCrawledRecords(source, Crawled::kAll); crawled.ok()) {
      list.records.insert(list.records.end(), crawled->begin(), crawled->end());
      continue;
    }
    const auto items = ExpandArgument(source);
    if (!items.ok()) return items.status();
    for (const ListItem& item : *items) list.Add(item);
  }
  for (const Record& record : list.records) PrintRecord(record, flags.json);
  if (list.records.empty() && list.problems.size() == 1) {
    return absl::InvalidArgumentError(list.problems.front());
  }
  for (const std::string& problem : list.problems) Log(LogLevel::kWarning, problem);
  return list.records.empty() ? absl::InvalidArgumentError("found no record") : absl::OkStatus();
}

}  // namespace

void AddEnr(Command parent) {
  const auto flags = std::make_shared<EnrFlags>();
  Command show = parent.Subcommand("enr", "Read node records")
                     .Subcommand("show", "Verify records, and print what is in them");
  show.Texts("RECORD", "", flags->sources, "Records, files of them, or - for standard input");
  show.Switch("--json", flags->json, "Print one JSON object for each record");
  show.Examples({"enr show enr:...", "enr show --json bootstrap_nodes.yaml"});
  show.Run([flags] { return Show(*flags); });
}

}  // namespace kadgate::tools
