// Two networks. In one, members share a list of addresses. In the other they know only the owner
// and hold its grants; an outsider's grant has expired, or is from another owner.

#include <ctime>

#include "auth_plugins/dcp/grant.h"
#include "bench/members/kit.h"

extern "C" const kadgate_auth_plugin* kadgate_plugin_dcp();

namespace kadgate::members {
namespace {

constexpr int64_t kDay = 86400;

crypto::PrivateKey KeyOf(const std::string& name) {
  for (crypto::Hash secret = crypto::Sha256({AsBytes(name)});; secret = crypto::Sha256({secret})) {
    if (auto key = crypto::PrivateKey::Parse(secret)) return *key;
  }
}

dcp::Address AddressOf(const std::string& name) { return dcp::Address(KeyOf(name).public_key()); }
std::string Name(const char* kind, int index) { return kind + std::to_string(index); }

std::string KeyOption(const std::string& folder, const std::string& name) {
  return "key=" + WriteFile(folder + "/" + name + ".dcp-key", ToHex(KeyOf(name).secret()));
}

void ListAllBut(const std::string& folder, int count, int left_out) {
  std::string list;
  for (int index = 0; index < count; ++index) {
    if (index != left_out) list += AddressOf(Name("member", index)).ToString() + "\n";
  }
  WriteFile(folder + "/dcp-allow", list);
}

std::string Listing(const std::string& folder, const std::string& name) {
  return KeyOption(folder, name) + ",allow=" + folder + "/dcp-allow";
}

std::string Holding(const std::string& folder, const std::string& name, const char* issuer,
                    int64_t seconds_left) {
  const int64_t now = std::time(nullptr);
  const auto grant =
      dcp::Grant::Issue(KeyOf(issuer), AddressOf(name), now - kDay, now + seconds_left, name);
  return KeyOption(folder, name) + ",owner=" + AddressOf("owner").ToString() + ",deny=" + folder +
         "/dcp-deny,grant=" + WriteFile(folder + "/" + name + ".grant", grant.ToJson());
}

const bool by_list = Register(
    {.label = "Dcp",
     .plugin = kadgate_plugin_dcp,
     .prepare = [](const std::string& folder, int count) { ListAllBut(folder, count, -1); },
     .member = [](const std::string& folder, int i) { return Listing(folder, Name("member", i)); },
     .outsider = [](const std::string& folder, int i) { return Listing(folder, Name("other", i)); },
     .withdraw = ListAllBut});

std::string GrantedMember(const std::string& folder, int index) {
  return Holding(folder, Name("member", index), "owner", kDay);
}

std::string GrantedOutsider(const std::string& folder, int index) {
  const std::string name = Name("other", index);
  return index % 3 == 0 ? Holding(folder, name, "owner", -1) : Holding(folder, name, "rival", kDay);
}

void Deny(const std::string& folder, int /*count*/, int index) {
  WriteFile(folder + "/dcp-deny", AddressOf(Name("member", index)).ToString());
}

const bool by_grant = Register(
    {.label = "DcpGrant",
     .plugin = kadgate_plugin_dcp,
     .prepare = [](const std::string& folder, int) { WriteFile(folder + "/dcp-deny", ""); },
     .member = GrantedMember,
     .outsider = GrantedOutsider,
     .withdraw = Deny});

}  // namespace
}  // namespace kadgate::members
