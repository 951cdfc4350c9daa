// Members share a cookie and are on an allow list. Outsiders use their names, with another cookie.

#include "auth_plugins/erlang/plugin.h"
#include "bench/members/kit.h"

namespace kadgate::members {
namespace {

std::string Name(int index) { return "node" + std::to_string(index) + "@127.0.0.1"; }

void AllowAllBut(const std::string& folder, int count, int absent) {
  std::string names;
  for (int index = 0; index < count; ++index) names += index == absent ? "" : Name(index) + "\n";
  WriteFile(folder + "/allow", names);
}

void Prepare(const std::string& folder, int count) {
  WriteFile(folder + "/cookie", "KNOWNTOMEMBERS");
  WriteFile(folder + "/guess", "GUESSED");
  AllowAllBut(folder, count, -1);
}

std::string Member(const std::string& folder, int index) {
  return "cookie-file=" + folder + "/cookie,allow=" + folder +
         "/allow,epmd=off,name=" + Name(index);
}

std::string Outsider(const std::string& folder, int index) {
  return "cookie-file=" + folder + "/guess,epmd=off,name=" + Name(index);
}

const bool registered =
    Register({"Erlang", kadgate_plugin_erlang, Prepare, Member, Outsider, AllowAllBut});

}  // namespace
}  // namespace kadgate::members
