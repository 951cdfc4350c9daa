// Records and node IDs as users type them and save them.

#ifndef KADGATE_TOOLS_RECORD_INPUT_H_
#define KADGATE_TOOLS_RECORD_INPUT_H_

#include <vector>

#include "kadgate/record.h"

namespace kadgate::tools {

// One record. For an enode:// URL or a multiaddr, the error explains what is needed instead.
absl::StatusOr<Record> ParseRecord(std::string_view text);

// 64 hex digits, or a record.
absl::StatusOr<NodeId> ParseNodeId(std::string_view text);

// The items of a list that commas, spaces or brackets set apart, without their quotes.
std::vector<std::string> SplitItems(std::string_view text);

struct ListItem {
  std::string where;  // "FILE:LINE: ", or empty for the command line.
  std::string text;
};

// What an argument stands for: itself as a list, the lines of a file, or for "-" standard input.
absl::StatusOr<std::vector<ListItem>> ExpandArgument(const std::string& argument);

struct RecordList {
  void Add(const ListItem& item);

  std::vector<Record> records;
  std::vector<std::string> problems;  // One for each item that is not a record.
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_RECORD_INPUT_H_
