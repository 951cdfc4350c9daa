#include "tests/support/files.h"

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>

namespace kadgate::test {

std::string SourcePath(const std::string& relative) { return KADGATE_SOURCE_DIR "/" + relative; }

std::string BuildPath(const std::string& relative) { return KADGATE_BUILD_DIR "/" + relative; }

std::string SharedPath(const std::string& relative) { return SourcePath("../shared/" + relative); }

bool HaveShared() {
  if (std::filesystem::exists(SharedPath("vectors"))) return true;
  if (std::getenv("CI") != nullptr) ADD_FAILURE() << "../shared is absent, and CI needs it";
  return false;
}

std::string JsonAt(const std::string& path, const std::string& pointer) {
  const auto value =
      nlohmann::json::parse(std::ifstream(path)).at(nlohmann::json::json_pointer(pointer));
  return value.is_string() ? value.get<std::string>() : value.dump();
}

Bytes Hex(std::string_view hex) { return FromHex(hex).value(); }

}  // namespace kadgate::test
