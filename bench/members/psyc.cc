// Members have P-256 certificates under one CA, and a list of each other's names. Outsiders use
// their names, certified by another CA of the same name.

#include "bench/members/authority.h"
#include "bench/members/kit.h"

extern "C" const kadgate_auth_plugin* kadgate_plugin_psyc();

namespace kadgate::members {
namespace {

std::string Name(int index) { return "node" + std::to_string(index) + ".example"; }

void ListAllBut(const std::string& folder, int count, int left_out) {
  std::string list;
  for (int index = 0; index < count; ++index) {
    if (index != left_out) list += Name(index) + "\n";
  }
  WriteFile(folder + "/psyc-allow", list);
}

// `stem` is the files' path, less the extension.
void Issue(const Certificate& authority, const std::string& stem, int index) {
  const Certificate certificate = authority.Issue(Name(index), "DNS:" + Name(index));
  WriteFile(stem + ".pem", certificate.Pem());
  WriteFile(stem + ".key", certificate.KeyPem());
}

std::string Options(const std::string& folder, const std::string& stem) {
  return "cert=" + stem + ".pem,key=" + stem + ".key,ca=" + folder +
         "/psyc-ca.pem,allow=" + folder + "/psyc-allow";
}

void Prepare(const std::string& folder, int count) {
  const Certificate authority = Certificate::Authority("network");
  WriteFile(folder + "/psyc-ca.pem", authority.Pem());
  for (int index = 0; index < count; ++index) Issue(authority, folder + "/" + Name(index), index);
  ListAllBut(folder, count, -1);
}

std::string Member(const std::string& folder, int index) {
  return Options(folder, folder + "/" + Name(index));
}

std::string Outsider(const std::string& folder, int index) {
  const std::string stem = folder + "/forged-" + Name(index);
  Issue(Certificate::Authority("network"), stem, index);
  return Options(folder, stem);
}

const bool registered =
    Register({"Psyc", kadgate_plugin_psyc, Prepare, Member, Outsider, ListAllBut});

}  // namespace
}  // namespace kadgate::members
