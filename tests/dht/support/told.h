// Checks on what the operator is told.

#ifndef KADGATE_TESTS_DHT_SUPPORT_TOLD_H_
#define KADGATE_TESTS_DHT_SUPPORT_TOLD_H_

#include <gtest/gtest.h>

#include "kadgate/options.h"

namespace kadgate::test {

inline LogCallback WarningsTo(std::vector<std::string>& lines) {
  return [&lines](LogLevel level, std::string_view line) {
    if (level == LogLevel::kWarning) lines.emplace_back(line);
  };
}

// Whether there is just one line, and it has that text in it.
inline testing::AssertionResult Told(const std::vector<std::string>& lines,
                                     const std::string& text) {
  if (lines.size() == 1 && lines[0].find(text) != std::string::npos)
    return testing::AssertionSuccess();
  return testing::AssertionFailure() << testing::PrintToString(lines);
}

}  // namespace kadgate::test

#endif  // KADGATE_TESTS_DHT_SUPPORT_TOLD_H_
