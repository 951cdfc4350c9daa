// Reading and writing the small files that hold keys, secrets and lists. The node and the
// plug-ins treat a user's file alike.

#ifndef KADGATE_BASE_FILES_H_
#define KADGATE_BASE_FILES_H_

#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "base/bytes.h"

namespace kadgate::base {

// Far above any key or list, and low enough that naming /dev/zero is an error.
inline constexpr size_t kMaxFileSize = 16 << 20;

// Every error below names the file. A missing file is NotFound.
absl::StatusOr<std::string> ReadFile(const std::string& path, size_t max_size = kMaxFileSize);

// No more than its first `size` bytes.
absl::StatusOr<std::string> ReadFileStart(const std::string& path, size_t size);

enum class IfExists { kReplace, kFail };

// After a crash at any moment the file holds either all of `content` or what it held before. It has
// `mode` before its first byte is written. IfExists::kFail gives AlreadyExists.
absl::Status WriteFileAtomically(const std::string& path, std::string_view content,
                                 IfExists if_exists = IfExists::kReplace, unsigned mode = 0600);

// Makes a folder for this user alone, and those above it, unless it exists. On failure, see errno.
bool MakePrivateFolder(const std::string& path);

// UTF-8 with "\n" line ends, from text with a byte-order mark, in UTF-16, or with CR or CRLF.
absl::StatusOr<std::string> DecodeText(std::string_view raw);
absl::StatusOr<std::string> ReadTextFile(const std::string& path, size_t max_size = kMaxFileSize);

struct ListEntry {
  int line = 0;  // From 1.
  std::string text;
};

// One entry for each line of decoded text, less blank lines, "#" comments, YAML list and document
// marks, a trailing comma, and the space and quotes around it.
std::vector<ListEntry> SplitList(std::string_view text);
absl::StatusOr<std::vector<ListEntry>> ReadListFile(const std::string& path);

}  // namespace kadgate::base

#endif  // KADGATE_BASE_FILES_H_
