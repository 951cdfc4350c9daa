// Prometheus's text format.

#ifndef KADGATE_TOOLS_EXPOSITION_H_
#define KADGATE_TOOLS_EXPOSITION_H_

#include <chrono>

#include "absl/strings/str_cat.h"

namespace kadgate::tools {

inline constexpr const char* kExpositionType = "text/plain; version=0.0.4; charset=utf-8";

std::string Label(const char* name, const std::string& value);

class Exposition {
 public:
  // A name that ends in "_total" is a counter's, and any other a gauge's.
  void Family(const std::string& name, const char* help) {
    name_ = name;
    absl::StrAppend(&text_, "# HELP ", name, " ", help, "\n# TYPE ", name,
                    name.ends_with("_total") ? " counter\n" : " gauge\n");
  }

  void Sample(const std::string& labels, const absl::AlphaNum& value) {
    absl::StrAppend(&text_, name_, labels.empty() ? "" : "{" + labels + "}", " ", value, "\n");
  }

  void Add(const std::string& name, const absl::AlphaNum& value, const char* help) {
    Family(name, help);
    Sample("", value);
  }

  // Under the names that Prometheus's own libraries use, so that dashboards find them.
  void AddProcess(std::chrono::system_clock::time_point started);

  const std::string& text() const { return text_; }

 private:
  std::string name_;
  std::string text_;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_EXPOSITION_H_
