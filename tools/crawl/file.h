// The files that a crawl is kept in. docs/crawling.md has their formats.

#ifndef KADGATE_TOOLS_CRAWL_FILE_H_
#define KADGATE_TOOLS_CRAWL_FILE_H_

#include <map>

#include "absl/time/time.h"
#include "kadgate/crawl.h"

namespace kadgate::tools {

enum class CrawlFormat { kNodesJson, kNdjson, kCsv };

// Room for the neighbours of a few hundred thousand nodes.
inline constexpr size_t kMaxCrawlFileSize = UINT32_MAX;

// Of our own two formats.
inline constexpr int kCrawlFormatVersion = 1;

// These are in the files, and so may not change.
inline constexpr auto kCrawlStateNames =
    std::to_array<std::string_view>({"pending", "answered", "silent", "refused", "undialable"});

inline std::string_view NameOf(CrawlState state) {
  return kCrawlStateNames[static_cast<size_t>(state)];
}

struct CrawlRow {
  bool answered() const { return state == CrawlState::kAnswered; }

  Record record;

  // As of the last check.
  CrawlState state = CrawlState::kPending;
  bool complete = false;
  std::optional<double> round_trip_ms;
  std::optional<std::vector<NodeId>> neighbours;

  // As in geth: one more for a check that is answered, and halved for one that is not.
  int64_t score = 0;
  std::optional<absl::Time> first_response;
  std::optional<absl::Time> last_response;
  std::optional<absl::Time> last_check;

  // The keys or columns that a user added, or --identify and --geo, with their values in the file's
  // own notation.
  std::vector<std::pair<std::string, std::string>> extras;

  // It was read with no `format`, where we write one. So all its extras are the user's.
  bool foreign = false;
};

// Goes before the name of a user's key or column where we write one of that name.
inline constexpr std::string_view kOwnPrefix = "own_";

// Such names, as they were and as they are now.
using Renamed = std::map<std::string, std::string>;

struct CrawlFile {
  std::vector<CrawlRow> rows;  // One for each node.

  // The entries of a nodes.json that have an enode:// URL for a record, as JSON.
  std::map<NodeId, std::string> unsigned_entries;

  Renamed renamed;
};

// Sets one of the extras to a text that a stranger may have chosen.
void SetExtra(CrawlRow& row, CrawlFormat format, const std::string& name, const std::string& text);

using Problems = std::vector<std::string>;

// By the extension.
absl::StatusOr<CrawlFormat> FormatOf(const std::string& path);

// An error says where the fault is. Of two rows for one node, the one with the newer record is
// kept. Given `passed_over`, a bad entry is noted there and is no error.
absl::StatusOr<CrawlFile> ParseCrawlFile(std::string_view text, CrawlFormat format,
                                         Problems* passed_over = nullptr);
std::string FormatCrawlFile(const CrawlFile& file, CrawlFormat format);

// A missing file is NotFound, and any other error InvalidArgument.
absl::StatusOr<CrawlFile> ReadCrawlFile(const std::string& path, CrawlFormat format);

// For the commands that take a crawl as a list of records: the highest score first.
enum class Crawled { kLive, kAll };
absl::StatusOr<std::vector<Record>> CrawledRecords(std::string_view text, CrawlFormat format,
                                                   Crawled which, Problems& passed_over);

// Fails, with InvalidArgument, where ReplaceFile is sure to.
absl::Status CheckReplaceable(const std::string& path);

// Atomic. It follows a symbolic link, and keeps the file's mode.
absl::Status ReplaceFile(const std::string& path, std::string_view content);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_CRAWL_FILE_H_
