// Where tests find their inputs and put their outputs.

#ifndef KADGATE_TESTS_SUPPORT_FILES_H_
#define KADGATE_TESTS_SUPPORT_FILES_H_

#include <gtest/gtest.h>

#include <string>
#include <string_view>

#include "base/bytes.h"
#include "bench/harness/temp_dir.h"

namespace kadgate::test {

std::string SourcePath(const std::string& relative);
std::string BuildPath(const std::string& relative);

// In the folder of published vectors and records that lies beside the checkout.
std::string SharedPath(const std::string& relative);

// Whether that folder is there. In CI its absence also fails the test.
bool HaveShared();

#define SKIP_WITHOUT_SHARED() \
  if (!::kadgate::test::HaveShared()) GTEST_SKIP() << "../shared is absent"

// The value at a JSON pointer such as "/keys/node-a-key": a string as it is, others as JSON.
std::string JsonAt(const std::string& path, const std::string& pointer);

// Throws on anything but hex.
Bytes Hex(std::string_view hex);

}  // namespace kadgate::test

#endif  // KADGATE_TESTS_SUPPORT_FILES_H_
