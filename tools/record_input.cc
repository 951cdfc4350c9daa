#include "tools/record_input.h"

#include <unistd.h>

#include "absl/strings/str_cat.h"
#include "base/files.h"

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

}  // namespace

absl::StatusOr<Record> ParseRecord(std::string_view text) {
  const std::vector<std::string> items = SplitItems(text);
  if (items.size() == 1) text = items.front();
  if (text.starts_with("enode://") || IsMultiaddr(text)) {
    return absl::InvalidArgumentError(
        absl::StrCat(Excerpt(text), IsMultiaddr(text) ? " is a multiaddr" : " is an enode:// URL",
                     ", which is not signed; use the node's record, which starts with \"enr:\" "
                     "(geth shows it as "
                     "admin.nodeInfo.enr, a beacon node at /eth/v1/node/identity)"));
  }
  auto record = Record::Parse(text);
  if (record.ok()) return record;
  return absl::InvalidArgumentError(absl::StrCat(Excerpt(text), " is ", record.status().message()));
}

absl::StatusOr<NodeId> ParseNodeId(std::string_view text) {
  if (const auto id = NodeId::Parse(text)) return *id;
  if (text.find(':') == std::string_view::npos) {
    return absl::InvalidArgumentError(Excerpt(text) + " is not a node ID, which is 64 hex digits");
  }
  const auto record = ParseRecord(text);
  if (!record.ok()) return record.status();
  return record->id();
}

std::vector<std::string> SplitItems(std::string_view text) {
  std::string lines(text);
  const auto separates = [](char c) {
    return std::string_view(",; \t\r[]").find(c) != std::string::npos;
  };
  std::ranges::replace_if(lines, separates, '\n');
  std::vector<std::string> items;
  for (base::ListEntry& entry : base::SplitList(lines)) items.push_back(std::move(entry.text));
  return items;
}

absl::StatusOr<std::vector<ListItem>> ExpandArgument(const std::string& argument) {
  std::vector<ListItem> items;
  const bool is_input = argument == "-";
  const bool looks_inline = argument.empty() || argument.find(':') != std::string::npos ||
                            argument.find(',') != std::string::npos || IsMultiaddr(argument);
  if (looks_inline && access(argument.c_str(), F_OK) != 0) {
    for (std::string& text : SplitItems(argument)) items.push_back({"", std::move(text)});
    return items;
  }
  const auto entries = base::ReadListFile(is_input ? "/dev/stdin" : argument);
  if (!entries.ok()) {
    return absl::InvalidArgumentError(absl::StrCat(
        entries.status().message(), absl::IsNotFound(entries.status())
                                        ? "; name a file, or a record that starts with \"enr:\""
                                        : ""));
  }
  for (const base::ListEntry& entry : *entries) {
    const std::string where =
        absl::StrCat(is_input ? "standard input" : argument, ":", entry.line, ": ");
    // A line of prose is one bad entry, not one for each word.
    const std::vector<std::string> words = SplitItems(entry.text);
    const auto is_record = [](const std::string& word) { return word.starts_with("enr"); };
    if (words.size() > 1 && std::ranges::none_of(words, is_record)) {
      items.push_back({where, entry.text});
      continue;
    }
    for (const std::string& word : words) items.push_back({where, word});
  }
  return items;
}

void RecordList::Add(const ListItem& item) {
  auto record = ParseRecord(item.text);
  if (record.ok()) {
    records.push_back(*std::move(record));
  } else {
    problems.push_back(absl::StrCat(item.where, record.status().message()));
  }
}

}  // namespace kadgate::tools
