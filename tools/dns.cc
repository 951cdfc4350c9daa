#include <set>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "crypto/key_file.h"
#include "tools/commands.h"
#include "tools/dns_lists.h"
#include "tools/output.h"
#include "tools/record_filter.h"
#include "tools/record_input.h"
#include "wire/dns_tree.h"

namespace kadgate::tools {
namespace {

// In seconds. An entry's name is its hash, so it can never go stale.
constexpr int kRootTtl = 30 * 60;
constexpr int kEntryTtl = 7 * 24 * 60 * 60;

constexpr size_t kMaxTextPiece = 255;

// With its branches, a list of this many is still one that we would read.
constexpr int kMaxListed = 200'000;

struct SyncFlags {
  std::string url;
  DnsFlags dns;
  bool no_links = false;
  bool json = false;
};

struct SignFlags {
  std::string file;
  std::string key_file;
  std::string domain;
  std::string seq;
  std::vector<std::string> links;
  std::vector<std::string> filters;
  int limit = kMaxListed;
  bool json = false;
};

absl::Status Sync(const SyncFlags& flags) {
  const auto nodes =
      DnsList::Read(flags.url, {.dns = flags.dns, .follow_links = !flags.no_links, .log = Log});
  if (!nodes.ok()) return nodes.status();
  for (const Record& record : nodes->records) {
    Print(flags.json ? NodeJson(record).str() : record.ToString());
  }
  for (const absl::Status& failure : nodes->failures) {
    if (&failure == &nodes->failures.back()) return failure;
    Log(LogLevel::kWarning, std::string(failure.message()));
  }
  return nodes->records.empty() ? absl::NotFoundError("the list holds no record")
                                : absl::OkStatus();
}

// The live nodes of a crawl, the most reliable first, or the records of any other list.
absl::StatusOr<std::vector<Record>> ReadCandidates(const std::string& path) {
  RecordList list;
  if (absl::Status status = list.Read(path, Crawled::kLive); !status.ok()) return status;
  if (!list.problems.empty()) return absl::InvalidArgumentError(list.problems.front());
  if (!list.ranked) std::ranges::stable_sort(list.records, std::greater(), &Record::seq);
  return list.records;
}

absl::StatusOr<std::vector<Record>> ChooseRecords(const SignFlags& flags) {
  const auto filter = RecordFilter::Parse(flags.filters);
  if (!filter.ok()) return filter.status();
  const auto candidates = ReadCandidates(flags.file);
  if (!candidates.ok()) return candidates.status();
  std::vector<Record> chosen;
  std::set<NodeId> met;
  for (const Record& record : *candidates) {
    if (!met.insert(record.id()).second || !filter->Passes(record)) continue;
    if (const char* cause = wire::WhyOthersRefuse(record.encoded())) {
      Log(LogLevel::kWarning, absl::StrFormat("left out node %s, which other clients refuse: %s",
                                              record.id().ToString(), cause));
      continue;
    }
    chosen.push_back(record);
  }
  Diversify(chosen);
  if (std::ssize(chosen) > flags.limit) chosen.erase(chosen.begin() + flags.limit, chosen.end());
  if (chosen.empty() && flags.links.empty()) {
    return absl::NotFoundError(flags.file + (candidates->empty()
                                                 ? " has no live node to list"
                                                 : " has no live node that passes the filter"));
  }
  return chosen;
}

// Neither a name nor a text holds a character that a zone file would have to escape.
void PrintText(const std::string& name, int ttl, const std::string& text, bool json) {
  if (json) return Print(JsonObject().Add("name", name).Add("ttl", ttl).Add("text", text).str());
  std::string line = absl::StrFormat("%s. %d IN TXT", name, ttl);
  for (size_t at = 0; at < text.size(); at += kMaxTextPiece) {
    line += " \"" + text.substr(at, kMaxTextPiece) + "\"";
  }
  Print(line);
}

absl::Status Sign(const SignFlags& flags) {
  if (flags.key_file.empty() || flags.domain.empty()) {
    return absl::InvalidArgumentError(
        "name the signing key with --key FILE (`kadgate key new FILE` makes one), and where the "
        "list will be published with --domain NAME");
  }
  const auto key = crypto::ReadKeyFile(flags.key_file);
  if (!key.ok()) return absl::InvalidArgumentError(key.status().message());
  const auto own = wire::TreeLink::Make(key->public_key(), flags.domain);
  if (!own.ok()) return own.status();
  uint64_t seq = absl::ToUnixSeconds(absl::Now());
  if (!flags.seq.empty() && !absl::SimpleAtoi(flags.seq, &seq)) {
    return absl::InvalidArgumentError("--seq: \"" + Printable(flags.seq) +
                                      "\" is not a whole number");
  }
  std::vector<wire::TreeLink> links;
  for (const std::string& url : flags.links) {
    const auto link = wire::TreeLink::Parse(url);
    if (!link.ok()) {
      return absl::InvalidArgumentError(absl::StrFormat("--link: %s", link.status().message()));
    }
    links.push_back(*link);
  }
  const auto records = ChooseRecords(flags);
  if (!records.ok()) return records.status();

  const wire::SignedTree tree = wire::SignTree(*key, seq, *records, links);
  if (!flags.json) Print("; " + own->ToString());
  PrintText(own->domain, kRootTtl, tree.root, flags.json);
  for (const auto& [hash, text] : tree.entries) {
    PrintText(hash + "." + own->domain, kEntryTtl, text, flags.json);
  }
  Log(LogLevel::kInfo, absl::StrFormat("signed %d records and %d links, seq %d, as %s",
                                       records->size(), links.size(), seq, own->ToString()));
  return absl::OkStatus();
}

void AddSync(Command parent) {
  const auto flags = std::make_shared<SyncFlags>();
  Command command = parent.Subcommand("sync", "Fetch and verify a list, and print its ENRs");
  command.Text("URL", "", flags->url, "The list, as enrtree://KEY@DOMAIN");
  flags->dns.Declare(command);
  command.Switch("--no-links", flags->no_links, "Leave out the lists that it links to");
  command.Switch("--json", flags->json, "Print one JSON object for each ENR");
  command.Configurable();
  command.Examples({"dns sync enrtree://AM5F...@nodes.example.org > bootnodes.txt"});
  command.Run([flags] { return Sync(*flags); });
}

void AddSign(Command parent) {
  const auto flags = std::make_shared<SignFlags>();
  Command command = parent.Subcommand("sign", "Turn a crawl into a signed zone file");
  command.Text("FILE", "", flags->file, "A crawl (.json, .ndjson, .csv), or a list of ENRs");
  command.Text("--key", "FILE", flags->key_file, "The signing key, as hex or 32 raw bytes");
  command.Text("--domain", "NAME", flags->domain,
               "The domain under which the list will be published");
  command.Text("--seq", "N", flags->seq, "The sequence number; by default the Unix time");
  command.Texts("--link", "URL", flags->links, "Link to this other list");
  command.Texts("--filter", "KEY[=VALUE]", flags->filters,
                "List only ENRs that match, as for `crawl --filter`");
  command.Number("--limit", flags->limit, 1, kMaxListed,
                 "List at most this many nodes: from as many networks as there are, and of each "
                 "those with the highest score in the crawl");
  command.Switch("--json", flags->json, "Print one JSON object for each TXT record");
  command.Configurable();
  command.Examples({"dns sign nodes.json --key list.key --domain nodes.example.org > nodes.zone"});
  command.Run([flags] { return Sign(*flags); });
}

}  // namespace

void AddDns(Command parent) {
  const Command dns = parent.Subcommand("dns", "Read and publish DNS node lists (EIP-1459)");
  AddSync(dns);
  AddSign(dns);
}

}  // namespace kadgate::tools
