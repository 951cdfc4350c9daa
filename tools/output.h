// Results go to standard output, logs to standard error.

#ifndef KADGATE_TOOLS_OUTPUT_H_
#define KADGATE_TOOLS_OUTPUT_H_

#include <concepts>

#include "base/bytes.h"
#include "kadgate/options.h"

namespace kadgate::tools {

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

// What every node in JSON output has: "id" and "record".
JsonObject NodeJson(const Record& record);

// The ID, the endpoint and the record on one line, or NodeJson.
void PrintNode(const Record& record, bool json);

// A line of results, written at once.
void Print(std::string_view line);

double Milliseconds(Duration duration);

// Until this is called, lines of kInfo and above are written as text.
void SetUpLog(LogLevel least, bool json);
void Log(LogLevel level, std::string_view text);

// Why the program fails.
void ReportError(std::string_view text);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_OUTPUT_H_
