#include "bench/members/kit.h"

#include <fstream>

namespace kadgate::members {
namespace {

std::vector<Kit>& Registry() {
  static std::vector<Kit> kits;
  return kits;
}

}  // namespace

bool Register(const Kit& kit) {
  Registry().push_back(kit);
  return true;
}

const std::vector<Kit>& Kits() { return Registry(); }

std::string WriteFile(const std::string& path, const std::string& content) {
  std::ofstream file(path, std::ios::binary);
  file.exceptions(std::ios::failbit | std::ios::badbit);
  file << content << std::flush;
  return path;
}

std::string Spec(const Kit& kit, const std::string& options) {
  return std::string(kit.plugin()->name) + ":" + options;
}

}  // namespace kadgate::members
