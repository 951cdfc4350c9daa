#include "auth_plugins/dcp/json.h"

#include <algorithm>
#include <charconv>
#include <nlohmann/json.hpp>

#include "base/bytes.h"

namespace kadgate::dcp {
namespace {

// Escapes what JSON.stringify escapes, and nothing else.
void AppendQuoted(std::string_view text, std::string& out) {
  constexpr std::string_view kSpecial = "\"\\\b\f\n\r\t";
  constexpr std::string_view kEscapes = "\"\\bfnrt";
  out += '"';
  for (const char c : text) {
    const auto byte = static_cast<uint8_t>(c);
    if (byte >= 0x20 && c != '"' && c != '\\') {
      out += c;
    } else if (const size_t index = kSpecial.find(c); index != std::string_view::npos) {
      out += {'\\', kEscapes[index]};
    } else {
      out += "\\u00" + ToHex({&byte, 1});
    }
  }
  out += '"';
}

}  // namespace

// Takes the events of nlohmann's parser, which stops at the first `false`.
class Json::Builder {
 public:
  bool null() { return Add({}); }
  bool boolean(bool value) { return Add(Bool(value)); }
  bool number_integer(int64_t value) { return Add(Number(value)); }
  bool number_unsigned(uint64_t value) { return Add({Kind::kNumber, std::to_string(value)}); }
  bool number_float(double, std::string text) {
    // The lexer has put the locale's decimal point in place of JSON's.
    std::ranges::replace(text, ',', '.');
    return Add({Kind::kNumber, std::move(text)});
  }
  bool string(std::string& text) { return Add(std::move(text)); }
  bool binary(nlohmann::json::binary_t&) { return false; }
  bool start_array(size_t) { return Open(Kind::kArray); }
  bool end_array() { return Close(); }
  bool start_object(size_t) { return Open(Kind::kObject); }
  bool key(std::string& name) {
    open_.back().keys_.push_back(std::move(name));
    return true;
  }
  bool end_object() {
    std::vector<std::string_view> keys(open_.back().keys_.begin(), open_.back().keys_.end());
    std::ranges::sort(keys);
    return std::ranges::adjacent_find(keys) == keys.end() ? Close() : Fail("a key appears twice");
  }
  bool parse_error(size_t position, const std::string&, const std::exception&) {
    return Fail("not JSON at byte " + std::to_string(position));
  }

  absl::StatusOr<Json> Result() && {
    if (!error_.empty()) return absl::InvalidArgumentError(error_);
    return std::move(root_);
  }

 private:
  bool Add(Json value) {
    if (open_.empty()) {
      root_ = std::move(value);
    } else {
      open_.back().values_.push_back(std::move(value));
    }
    return true;
  }
  bool Open(Kind kind) {
    if (open_.size() == kMaxJsonDepth) return Fail("JSON nested too deeply");
    open_.push_back({kind, ""});
    return true;
  }
  bool Close() {
    Json value = std::move(open_.back());
    open_.pop_back();
    return Add(std::move(value));
  }
  bool Fail(std::string error) {
    error_ = std::move(error);
    return false;
  }

  std::vector<Json> open_;
  Json root_;
  std::string error_;
};

absl::StatusOr<Json> Json::Parse(std::string_view text) {
  if (text.size() > kMaxMessageSize) return absl::InvalidArgumentError("JSON too large");
  Builder builder;
  nlohmann::json::sax_parse(text.data(), text.data() + text.size(), &builder);
  return std::move(builder).Result();
}

Json Json::Bool(bool value) { return {Kind::kBool, value ? "true" : "false"}; }

Json Json::Number(int64_t value) { return {Kind::kNumber, std::to_string(value)}; }

Json Json::Array(std::vector<Json> items) {
  Json array(Kind::kArray, "");
  array.values_ = std::move(items);
  return array;
}

Json Json::Object(std::initializer_list<std::pair<const char*, Json>> members) {
  Json object(Kind::kObject, "");
  for (const auto& [key, value] : members) object.Set(key, value);
  return object;
}

void Json::Set(std::string_view key, Json value) {
  if (const auto found = std::ranges::find(keys_, key); found != keys_.end()) {
    values_[found - keys_.begin()] = std::move(value);
  } else {
    keys_.emplace_back(key);
    values_.push_back(std::move(value));
  }
}

const Json& Json::operator[](std::string_view key) const {
  static const Json kNull;
  const auto found = std::ranges::find(keys_, key);
  return found == keys_.end() ? kNull : values_[found - keys_.begin()];
}

const std::vector<Json>& Json::items() const {
  static const std::vector<Json> kNone;
  return kind_ == Kind::kArray ? values_ : kNone;
}

const std::string& Json::string() const {
  static const std::string kEmpty;
  return kind_ == Kind::kString ? text_ : kEmpty;
}

std::optional<double> Json::number() const {
  if (kind_ != Kind::kNumber) return std::nullopt;
  double value = 0;
  const auto [end, error] = std::from_chars(text_.data(), text_.data() + text_.size(), value);
  return error == std::errc() ? std::optional(value) : std::nullopt;
}

std::string Json::Dump() const {
  std::string out;
  AppendTo(out);
  return out;
}

void Json::AppendTo(std::string& out) const {
  if (kind_ == Kind::kString) return AppendQuoted(text_, out);
  if (kind_ != Kind::kArray && kind_ != Kind::kObject) {
    out += kind_ == Kind::kNull ? "null" : text_;
    return;
  }
  const bool object = kind_ == Kind::kObject;
  out += object ? '{' : '[';
  for (size_t i = 0; i < values_.size(); ++i) {
    if (i > 0) out += ',';
    if (object) {
      AppendQuoted(keys_[i], out);
      out += ':';
    }
    values_[i].AppendTo(out);
  }
  out += object ? '}' : ']';
}

}  // namespace kadgate::dcp
