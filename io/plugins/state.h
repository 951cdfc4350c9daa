// What a plug-in keeps across restarts: values by key, each with an expiry.

#ifndef KADGATE_IO_PLUGINS_STATE_H_
#define KADGATE_IO_PLUGINS_STATE_H_

#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "kadgate/bytes.h"

struct sqlite3;

namespace kadgate::plugins {

// An SQLite file with user_version 1 and the table state(key, value, expires_ms). A value outlasts
// a crash of the process; a power cut may lose the newest, but does not damage the file.
class State {
 public:
  static constexpr size_t kMaxKeySize = 256;
  static constexpr size_t kMaxValueSize = 4096;
  static constexpr size_t kMaxBytes = 16 << 20;  // Peers cause the entries, so there is an end.

  // An empty path keeps the state in memory. A file of a later version is refused, and left alone.
  static absl::StatusOr<State> Open(const std::string& path);

  std::optional<Bytes> Load(ByteView key, int64_t now_ms) const;
  absl::Status Store(ByteView key, ByteView value, int64_t expires_ms, int64_t now_ms);

 private:
  State() = default;

  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_{nullptr, nullptr};
};

}  // namespace kadgate::plugins

#endif  // KADGATE_IO_PLUGINS_STATE_H_
