#include "absl/strings/str_format.h"
#include "tools/commands.h"
#include "tools/output.h"
#include "tools/record_input.h"
#include "wire/record.h"
#include "wire/rlp.h"

namespace kadgate::tools {
namespace {

struct Flags {
  std::vector<std::string> sources;
  bool json = false;
};

std::string Describe(const Record& record, std::string_view key, ByteView value) {
  const auto bytes = record.Get(key);
  if (!bytes) return "rlp:" + ToHex(value);
  if (key == "id") return Printable(AsText(*bytes));
  if (const auto ip = IpAddress::FromBytes(*bytes); ip && key.starts_with("ip")) {
    return ip->ToString();
  }
  const auto port = wire::FindPort(record.encoded(), key);
  const bool is_gate = key == "erl" || key == "edq" || key == "dcp" || key == "psyc";
  if (port && (is_gate || key.starts_with("udp") || key.starts_with("tcp"))) {
    return std::to_string(*port);
  }
  return ToHex(*bytes);
}

void PrintRecord(const Record& record, bool json) {
  JsonObject entries;
  std::string text = absl::StrFormat("%s\n  node id    %s\n  seq        %d", record.ToString(),
                                     record.id().ToString(), record.seq());
  for (const auto& [key, value] : record.Entries()) {
    const std::string described = Describe(record, key, value);
    entries.Add(key, described);
    absl::StrAppendFormat(&text, "\n  %-10s %s", Printable(key), described);
  }
  Print(json ? NodeJson(record).Add("seq", record.seq()).AddRaw("entries", entries.str()).str()
             : text);
}

absl::Status Show(const Flags& flags) {
  RecordList list;
  for (const std::string& source : flags.sources) {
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
  const auto flags = std::make_shared<Flags>();
  Command show = parent.Subcommand("enr", "Read node records")
                     .Subcommand("show", "Verify records, and print what is in them");
  show.Texts("RECORD", "", flags->sources, "Records, files of them, or - for standard input");
  show.Switch("--json", flags->json, "Print one JSON object for each record");
  show.Examples({"enr show enr:...", "enr show --json bootstrap_nodes.yaml"});
  show.Run([flags] { return Show(*flags); });
}

}  // namespace kadgate::tools
