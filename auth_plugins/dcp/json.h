// JSON as DCP signs it: keys stay in their order and numbers as they were written, so a parsed
// value is written out as the text that JavaScript made. A signature is checked over that text,
// and so covers exactly what the code goes on to read.

#ifndef KADGATE_AUTH_PLUGINS_DCP_JSON_H_
#define KADGATE_AUTH_PLUGINS_DCP_JSON_H_

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"

namespace kadgate::dcp {

// A handshake message is under 1 KiB and 5 deep. The rest is room for an application's batch.
inline constexpr size_t kMaxMessageSize = 64 << 10;
inline constexpr size_t kMaxJsonDepth = 32;

class Json {
 public:
  enum class Kind { kNull, kBool, kNumber, kString, kArray, kObject };

  // Refuses text beyond the limits above, and an object that has a key twice.
  static absl::StatusOr<Json> Parse(std::string_view text);

  Json() = default;
  Json(std::string text) : kind_(Kind::kString), text_(std::move(text)) {}  // Must be UTF-8.
  Json(const char* text) : Json(std::string(text)) {}
  static Json Bool(bool value);
  static Json Number(int64_t value);
  static Json Array(std::vector<Json> items = {});
  static Json Object(std::initializer_list<std::pair<const char*, Json>> members = {});

  // Adds a member to an object, or replaces it.
  void Set(std::string_view key, Json value);

  // None of these fails. A missing member is null, and a value of another kind is empty or false.
  Kind kind() const { return kind_; }
  const Json& operator[](std::string_view key) const;
  const std::vector<Json>& items() const;
  const std::string& string() const;
  std::optional<double> number() const;
  bool is_true() const { return kind_ == Kind::kBool && text_ == "true"; }

  std::string Dump() const;

 private:
  class Builder;

  Json(Kind kind, std::string text) : kind_(kind), text_(std::move(text)) {}
  void AppendTo(std::string& out) const;

  Kind kind_ = Kind::kNull;
  std::string text_;
  std::vector<std::string> keys_;
  std::vector<Json> values_;
};

}  // namespace kadgate::dcp

#endif  // KADGATE_AUTH_PLUGINS_DCP_JSON_H_
