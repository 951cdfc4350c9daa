// Credentials for a network of one plug-in, for the shared admission tests and the benchmark. A
// plug-in joins both with one file in this folder that defines a `const bool` by Register().

#ifndef KADGATE_BENCH_MEMBERS_KIT_H_
#define KADGATE_BENCH_MEMBERS_KIT_H_

#include <string>
#include <vector>

#include "kadgate/plugin.h"

namespace kadgate::members {

// Each function gets the same empty folder for its files. Options are a SPEC's, without "NAME:" and
// without listen. Every node is on 127.0.0.1.
struct Kit {
  const char* label;  // Letters and digits, for the names of tests.
  const kadgate_auth_plugin* (*plugin)();

  // Makes the credentials of members 0 to count - 1, who all admit each other.
  void (*prepare)(const std::string& folder, int count);

  std::string (*member)(const std::string& folder, int index);

  // A node that starts and looks the part, and whom no member admits.
  std::string (*outsider)(const std::string& folder, int index);

  // Changes files so that members refuse member `index`, and nobody else, once they reload.
  void (*withdraw)(const std::string& folder, int count, int index);
};

bool Register(const Kit& kit);
const std::vector<Kit>& Kits();

// Returns `path`. Throws on failure.
std::string WriteFile(const std::string& path, const std::string& content);

// "NAME:options".
std::string Spec(const Kit& kit, const std::string& options);

}  // namespace kadgate::members

#endif  // KADGATE_BENCH_MEMBERS_KIT_H_
