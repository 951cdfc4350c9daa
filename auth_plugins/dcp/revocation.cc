#include "auth_plugins/dcp/revocation.h"

#include "auth_plugins/dcp/grant.h"

namespace kadgate::dcp {
namespace {

constexpr char kRevocationOperation[] = "kadgate-revocation";
constexpr int kRevocationVersion = 1;

// Always written anew, so that nothing counts or travels which the owner did not sign.
Json PayloadOf(const Revocation& revocation) {
  std::vector<Json> members;
  members.reserve(revocation.members.size());
  for (const Address& member : revocation.members) members.emplace_back(member.ToString());
  const Json data = Json::Object({{"version", Json::Number(kRevocationVersion)},
                                  {"owner", revocation.owner.ToString()},
                                  {"members", Json::Array(std::move(members))},
                                  {"time", Json::Number(revocation.issued)}});
  return Json::Object({{"operation", kRevocationOperation}, {"data", data}});
}

}  // namespace

absl::StatusOr<Revocation> Revocation::Parse(std::string_view text) {
  const auto file = Json::Parse(text);
  if (!file.ok()) return file.status();
  const Json& payload = (*file)["payload"];
  const Json& data = payload["data"];
  if (payload["operation"].string() != kRevocationOperation)
    return absl::InvalidArgumentError("it is not a revocation");
  if (data["version"].number() != kRevocationVersion) {
    return absl::InvalidArgumentError("the revocation's version is unknown to this kadgate");
  }
  const auto owner = Address::Parse(data["owner"].string());
  const auto signature =
      owner.ok() ? SignatureFromJson((*file)["auth"][owner->ToString()]) : std::nullopt;
  const double time = data["time"].number().value_or(-1);
  const std::vector<Json>& members = data["members"].items();
  if (!signature || time < 0 || time > kLatestTime || members.empty() ||
      members.size() > kMaxAddresses) {
    return absl::InvalidArgumentError(
        "a revocation needs an owner, its signature, a time, and from 1 to 1,000 addresses");
  }
  Revocation revocation{*owner, {}, static_cast<int64_t>(time), *signature};
  for (const Json& entry : members) {
    const auto member = Address::Parse(entry.string());
    if (!member.ok()) return member.status();
    revocation.members.push_back(*member);
  }
  return revocation;
}

crypto::Hash Revocation::Id() const { return Digest(PayloadOf(*this)); }

std::string Revocation::ToJson() const {
  const Json auth = Json::Object({{owner.ToString().c_str(), SignatureToJson(signature)}});
  return Json::Object({{"payload", PayloadOf(*this)}, {"auth", auth}}).Dump();
}

void RevokedAddresses::Add(const Revocation& revocation) {
  for (const Address& member : revocation.members) {
    times_[member] = std::max(times_[member], revocation.issued);
  }
}

std::optional<int64_t> RevokedAddresses::TimeOf(const Address& address) const {
  const auto found = times_.find(address);
  return found == times_.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace kadgate::dcp
