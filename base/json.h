// How JSON is written. Only the DCP plug-in has its own way, since it signs JavaScript's very text.

#ifndef KADGATE_BASE_JSON_H_
#define KADGATE_BASE_JSON_H_

#include <concepts>
#include <string>
#include <string_view>
#include <vector>

namespace kadgate::base {

// Builds one JSON object, with its keys in the order given.
class JsonObject {
 public:
  // Bytes that are not UTF-8 become U+FFFD.
  static std::string Quote(std::string_view text);
  static std::string Array(const std::vector<std::string>& encoded_items);

  JsonObject& Add(std::string_view key, std::string_view text) { return AddRaw(key, Quote(text)); }
  JsonObject& Add(std::string_view key, double number);  // To three decimals.

  template <std::integral T>
  JsonObject& Add(std::string_view key, T number) {
    if constexpr (std::same_as<T, bool>) return AddRaw(key, number ? "true" : "false");
    return AddRaw(key, std::to_string(number));
  }

  JsonObject& AddRaw(std::string_view key, std::string_view encoded);

  std::string str() const { return "{" + members_ + "}"; }

 private:
  std::string members_;
};

}  // namespace kadgate::base

#endif  // KADGATE_BASE_JSON_H_
