// Records and node IDs as users type them and save them.

#ifndef KADGATE_TOOLS_RECORD_INPUT_H_
#define KADGATE_TOOLS_RECORD_INPUT_H_

#include <vector>

#include "tools/crawl/file.h"
#include "wire/enode.h"

namespace kadgate::tools {

// One record. For an enode:// URL or a multiaddr, the error explains what is needed instead.
absl::StatusOr<Record> ParseRecord(std::string_view text);

// Nothing if `text` is not meant as an enode:// URL or a multiaddr, and an error if it is a bad
// one.
std::optional<absl::StatusOr<wire::NodeUrl>> ParseIfUrl(std::string_view text);

// 64 hex digits, a record, an enode:// URL or a multiaddr.
absl::StatusOr<NodeId> ParseNodeId(std::string_view text);

// The items of a list that commas, spaces or brackets set apart, without their quotes.
std::vector<std::string> SplitItems(std::string_view text);

// Reorders records that are ranked, the best first, so that hosts and prefixes take turns. Returns
// how many at the front have a host each, and two at most a prefix.
size_t Diversify(std::span<Record> ranked);

struct ListItem {
  std::string where;  // "FILE:LINE: ", or empty for the command line.
  std::string text;
  bool in_config = false;  // It stood among a client's other settings.
};

struct RecordList {
  // Adds what an argument stands for: itself as a list, a file, or for "-" standard input. The file
  // is a list, a crawl, a monitor's history, or a client's config. Fails only if it cannot be read.
  absl::Status Read(const std::string& argument, Crawled which);

  void Add(const ListItem& item);

  std::vector<std::string> UrlTexts() const;

  // Is offered each item that does not start with "enr:", and returns whether it has taken it.
  std::function<bool(const ListItem&)> take_other;

  bool takes_urls = false;  // Whether enode:// URLs and multiaddrs go to `urls`.

  std::vector<Record> records;
  std::vector<wire::NodeUrl> urls;
  Problems problems;    // One for each item that is not a record.
  bool ranked = false;  // A crawl has given the most reliable first.
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_RECORD_INPUT_H_
