#include "tools/record_input.h"

#include <unistd.h>

#include <cstring>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/files.h"
#include "ethereum/libp2p.h"
#include "tools/monitor/reading.h"
#include "wire/diversity.h"

namespace kadgate::tools {
namespace {

bool IsMultiaddr(std::string_view text) {
  return text.starts_with("/ip4/") || text.starts_with("/ip6/") || text.starts_with("/dns");
}

// Enough of it to recognise. It may be a key that was named by mistake.
std::string Excerpt(std::string_view text) {
  constexpr size_t kShown = 16;
  return "\"" + Printable(text.substr(0, kShown)) + (text.size() > kShown ? "...\"" : "\"");
}

// Other files have these extensions too.
bool LooksLikeCrawl(std::string_view text, CrawlFormat format) {
  if (format != CrawlFormat::kCsv) return text.find("\"record\"") != std::string_view::npos;
  return absl::StrContains(absl::AsciiStrToLower(std::string(text.substr(0, text.find("enr:")))),
                           "record");
}

// "KEY: ...", "KEY = ...", or "--KEY=...", as in YAML, TOML and a file of flags.
bool IsSetting(std::string_view line) {
  const size_t end = line.find_first_not_of(
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.\" ");
  if (end == 0 || end == std::string_view::npos) return false;
  return line[end] == '=' || line.substr(end, 2) == ": " || line.substr(end) == ":";
}

// One such line alone may be the title of a list.
bool LooksLikeConfig(const std::vector<base::ListEntry>& lines) {
  size_t settings = 0;
  for (const base::ListEntry& line : lines) {
    if (line.text.starts_with('{') || line.text.starts_with("[{")) return true;
    if (IsSetting(line.text)) settings += absl::StrContains(line.text, "enr:") ? 2 : 1;
  }
  return settings >= 2;
}

// The records and URLs among other text, as far as a comment.
std::vector<std::string> AddressesIn(std::string line) {
  std::vector<std::string> found;
  std::erase(line, '\\');  // Some JSON writers escape slashes.
  for (absl::string_view word : absl::StrSplit(line, absl::ByAnyChar(" \t\"',;{}"))) {
    if (absl::StartsWith(word, "//")) break;
    // Of a client's many multiaddrs, only those of discovery.
    const std::string value(absl::StripSuffix(word.substr(word.find_last_of("=[") + 1), "]"));
    if (IsMultiaddr(value) && absl::StrContains(value, "/udp/") &&
        ethereum::ParseMultiaddr(value).ok()) {
      found.push_back(value);
    }
    for (const char* scheme : {"enr:", "enrtree://", "enode://"}) {
      const size_t start = word.find(scheme);
      if (start == absl::string_view::npos || word.size() == start + std::strlen(scheme) ||
          (start > 0 && word[start - 1] != '=' && word[start - 1] != '[')) {
        continue;
      }
      found.emplace_back(absl::StripSuffix(word.substr(start), "]"));
    }
  }
  return found;
}

// A line of prose is one bad entry, not one for each word.
std::vector<std::string> ItemsIn(const std::string& line) {
  if (line.starts_with("//")) return {};
  std::vector<std::string> words = SplitItems(line.substr(0, line.find(" //")));
  const auto is_address = [](const std::string& word) {
    return word.starts_with("enr") || word.starts_with("enode:") || IsMultiaddr(word);
  };
  if (words.size() > 1 && std::ranges::none_of(words, is_address)) return {line};
  return words;
}

}  // namespace

absl::StatusOr<Record> ParseRecord(std::string_view text) {
  const std::vector<std::string> items = SplitItems(text);
  if (items.size() == 1) text = items.front();
  if (text.starts_with("enode://") || IsMultiaddr(text)) {
    return absl::InvalidArgumentError(
        absl::StrCat(Excerpt(text), IsMultiaddr(text) ? " is a multiaddr" : " is an enode:// URL",
                     ", which is not signed; use the node's record, which starts with \"enr:\" "
                     "(geth shows it as "
                     "admin.nodeInfo.enr, a beacon node at /eth/v1/node/identity). `kadgate "
                     "resolve` asks the node for it"));
  }
  auto record = Record::Parse(text);
  if (record.ok()) return record;
  return absl::InvalidArgumentError(absl::StrCat(Excerpt(text), " is ", record.status().message()));
}

std::optional<absl::StatusOr<wire::NodeUrl>> ParseIfUrl(std::string_view text) {
  const std::vector<std::string> items = SplitItems(text);
  if (items.size() != 1) return std::nullopt;
  const bool is_enode = items[0].starts_with("enode:");
  if (!is_enode && !IsMultiaddr(items[0])) return std::nullopt;
  auto node = is_enode ? wire::NodeUrl::Parse(items[0]) : ethereum::ParseMultiaddr(items[0]);
  if (node.ok()) return node;
  return absl::InvalidArgumentError(
      absl::StrCat(Excerpt(items[0]), " is ", node.status().message()));
}

absl::StatusOr<NodeId> ParseNodeId(std::string_view text) {
  if (const auto id = NodeId::Parse(text)) return *id;
  if (const auto url = ParseIfUrl(text)) {
    return url->ok() ? absl::StatusOr<NodeId>((*url)->id()) : url->status();
  }
  if (text.find(':') == std::string_view::npos) {
    return absl::InvalidArgumentError(Excerpt(text) + " is not a node ID, which is 64 hex digits");
  }
  const auto record = ParseRecord(text);
  if (!record.ok()) return record.status();
  return record->id();
}

std::vector<std::string> SplitItems(std::string_view text) {
  std::string lines(text);
  for (size_t i = 0; i < lines.size(); ++i) {
    // The brackets round the IPv6 address of a URL are part of it.
    if (lines.compare(i, 2, "@[") == 0) {
      i = std::min(lines.find(']', i), lines.size());
    } else if (std::string_view(",; \t\r[]").find(lines[i]) != std::string::npos) {
      lines[i] = '\n';
    }
  }
  std::vector<std::string> items;
  for (base::ListEntry& entry : base::SplitList(lines)) items.push_back(std::move(entry.text));
  return items;
}

size_t Diversify(std::span<Record> ranked) {
  const std::vector<Record> records(ranked.begin(), ranked.end());
  std::vector<wire::Candidate> candidates;
  candidates.reserve(records.size());
  for (const Record& record : records) candidates.push_back(wire::Candidate::Of(record));
  const wire::DiverseOrder order(candidates);
  for (size_t i = 0; i < ranked.size(); ++i) ranked[i] = records[order.indices[i]];
  return order.within_limits;
}

absl::Status RecordList::Read(const std::string& argument, Crawled which) {
  const bool is_input = argument == "-";
  const bool looks_inline = argument.empty() || argument.find(':') != std::string::npos ||
                            argument.find(',') != std::string::npos || IsMultiaddr(argument);
  if (looks_inline && access(argument.c_str(), F_OK) != 0) {
    for (std::string& text : SplitItems(argument)) Add({"", std::move(text)});
    return absl::OkStatus();
  }
  if (!is_input && monitor::Database::IsSqlite(argument)) {
    Problems faults;
    const auto found = monitor::ReadRanked(argument, which, faults);
    if (!found.ok()) return absl::InvalidArgumentError(found.status().message());
    for (const std::string& fault : faults) problems.push_back(absl::StrCat(argument, ": ", fault));
    records.insert(records.end(), found->begin(), found->end());
    ranked = true;
    return absl::OkStatus();
  }
  const auto format = FormatOf(argument);
  const auto text = base::ReadTextFile(is_input ? "/dev/stdin" : argument,
                                       format.ok() ? kMaxCrawlFileSize : base::kMaxFileSize);
  if (!text.ok()) {
    return absl::InvalidArgumentError(absl::StrCat(
        text.status().message(), absl::IsNotFound(text.status())
                                     ? "; name a file, or a record that starts with \"enr:\""
                                     : ""));
  }
  const std::string name = is_input ? "standard input" : argument;
  const bool is_crawl = format.ok() && LooksLikeCrawl(*text, *format);
  if (is_crawl) {
    Problems faults;
    const auto crawled = CrawledRecords(*text, *format, which, faults);
    if (!crawled.ok()) faults.emplace_back(crawled.status().message());
    for (const std::string& fault : faults) problems.push_back(absl::StrCat(name, ": ", fault));
    ranked = crawled.ok();
    if (ranked) {
      records.insert(records.end(), crawled->begin(), crawled->end());
      return absl::OkStatus();
    }
  }
  const std::vector<base::ListEntry> lines = base::SplitList(*text);
  const bool in_config = is_crawl || LooksLikeConfig(lines);
  for (const base::ListEntry& line : lines) {
    for (std::string& word : in_config ? AddressesIn(line.text) : ItemsIn(line.text)) {
      Add({absl::StrCat(name, ":", line.line, ": "), std::move(word), in_config});
    }
  }
  return absl::OkStatus();
}

std::vector<std::string> RecordList::UrlTexts() const {
  std::vector<std::string> texts;
  std::ranges::transform(urls, std::back_inserter(texts), &wire::NodeUrl::ToString);
  return texts;
}

void RecordList::Add(const ListItem& item) {
  if (const auto node = takes_urls ? ParseIfUrl(item.text) : std::nullopt) {
    if (node->ok()) return urls.push_back(**node);
    return problems.push_back(absl::StrCat(item.where, node->status().message()));
  }
  if (!item.text.starts_with("enr:") && ((take_other && take_other(item)) || item.in_config))
    return;
  auto record = ParseRecord(item.text);
  if (record.ok()) {
    records.push_back(*std::move(record));
  } else {
    problems.push_back(absl::StrCat(item.where, record.status().message()));
  }
}

}  // namespace kadgate::tools
