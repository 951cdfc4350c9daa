#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "crypto/key_file.h"
#include "tools/commands.h"
#include "tools/entry_flags.h"
#include "tools/network_flags.h"
#include "tools/output.h"
#include "tools/record_input.h"
#include "wire/record.h"
#include "wire/scope.h"

namespace kadgate::tools {
namespace {

struct EnrFlags {
  std::vector<std::string> sources;
  std::string key_file;
  std::vector<std::string> advertise;
  EntryFlags entries;
  std::string seq = "1";
  bool json = false;
};

void PrintRecord(const Record& record, bool json) {
  const Fields decoded = Fields::DecodedAndNamed(record);
  if (json) return Print(DescribedJson(record, decoded).str());
  std::string text = absl::StrFormat("%s\n  node id    %s\n  seq        %d", record.ToString(),
                                     record.id().ToString(), record.seq());
  for (const auto& [key, value] : Fields::Entries(record)) {
    absl::StrAppendFormat(&text, "\n  %-10s %s", Printable(key), value);
  }
  text += "\n  decoded";
  for (const auto& [name, value] : decoded) {
    absl::StrAppendFormat(&text, "\n    %-17s %s", name, value.empty() ? "none" : value);
  }
  Print(text);
}

absl::Status Show(const EnrFlags& flags) {
  RecordList list;
  for (const std::string& source : flags.sources) {
    if (absl::Status status = list.Read(source, Crawled::kAll); !status.ok()) return status;
  }
  for (const Record& record : list.records) PrintRecord(record, flags.json);
  if (list.records.empty() && list.problems.size() == 1) {
    return absl::InvalidArgumentError(list.problems.front());
  }
  for (const std::string& problem : list.problems) Log(LogLevel::kWarning, problem);
  return list.records.empty() ? absl::InvalidArgumentError("found no record") : absl::OkStatus();
}

absl::StatusOr<wire::RecordEntries> EntriesFrom(const EnrFlags& flags) {
  const auto values = flags.entries.Parse();
  if (!values.ok()) return values.status();
  const auto endpoints = ParseEndpoints("--advertise", flags.advertise, kDefaultPort);
  if (!endpoints.ok()) return endpoints.status();
  wire::RecordEntries entries;
  for (const auto& [key, value] : *values) {
    if (absl::Status status = wire::CheckFreeKey(key); !status.ok()) return status;
    entries[key] = value.rlp();
  }
  for (const Endpoint& endpoint : *endpoints) {
    if (endpoint.port == 0 || wire::ScopeOf(endpoint.ip) == wire::Scope::kUnusable) {
      return absl::InvalidArgumentError("--advertise: nobody could dial " + endpoint.ToString());
    }
    if (entries.contains(endpoint.ip.is_v4() ? "ip" : "ip6")) {
      return absl::InvalidArgumentError("--advertise: a record holds one address of each family");
    }
    wire::SetEndpoint(entries, endpoint);
  }
  return entries;
}

absl::Status Make(const EnrFlags& flags) {
  if (flags.key_file.empty()) {
    return absl::InvalidArgumentError("--key is required; `kadgate key new FILE` makes one");
  }
  const auto key = crypto::ReadKeyFile(flags.key_file);
  if (!key.ok()) return absl::InvalidArgumentError(key.status().message());
  uint64_t seq = 0;
  if (!absl::SimpleAtoi(flags.seq, &seq)) {
    return absl::InvalidArgumentError("--seq takes a whole number from 0 to 2^64 - 1");
  }
  const auto entries = EntriesFrom(flags);
  if (!entries.ok()) return entries.status();
  const auto record = wire::SignRecord(*key, seq, *entries);
  if (!record.ok()) return record.status();
  if (const char* cause = wire::WhyOthersRefuse(record->encoded())) {
    return absl::InvalidArgumentError(std::string("other clients would refuse the record: ") +
                                      cause);
  }
  Print(flags.json ? NodeJson(*record).str() : record->ToString());
  return absl::OkStatus();
}

}  // namespace

void AddEnr(Command parent) {
  const auto flags = std::make_shared<EnrFlags>();
  Command group = parent.Subcommand("enr", "Read node records (ENRs), or make one");
  Command show = group.Subcommand("show", "Verify ENRs, and print what is in them");
  show.Texts("RECORD", "", flags->sources, "ENRs, files of them, or - for standard input");
  show.Switch("--json", flags->json, "Print one JSON object for each ENR");
  show.Examples({"enr show enr:...", "enr show --json bootstrap_nodes.yaml"});
  show.Run([flags] { return Show(*flags); });

  Command make = group.Subcommand("new", "Sign an ENR, without starting a node");
  make.Text("--key", "FILE", flags->key_file, "The node's key");
  make.Texts("--advertise", "IP[:PORT]", flags->advertise,
             "The address to put in the ENR, one for each family; the port is 9000 unless "
             "given");
  flags->entries.Declare(make);
  make.Text("--seq", "N", flags->seq,
            "The ENR's sequence number; a running node uses a higher one");
  make.Switch("--json", flags->json, "Print the result as JSON");
  make.Examples({"enr new --key node.key --advertise 203.0.113.7 --enr tcp=int:9000"});
  make.Run([flags] { return Make(*flags); });
}

}  // namespace kadgate::tools
