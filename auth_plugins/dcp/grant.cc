#include "auth_plugins/dcp/grant.h"

namespace kadgate::dcp {
namespace {

constexpr char kOperation[] = "kadgate-grant";
constexpr int kFormatVersion = 1;
constexpr size_t kSignatureSize = std::tuple_size_v<crypto::RecoverableSignature>;

// So that a grant fits a binding proof, even if each byte needs an escape.
constexpr size_t kMaxStampSize = 64;

Json PayloadOf(const Address& owner, const Address& member, int64_t issued, int64_t expires,
               const std::string& stamp) {
  // The owner's address stands for the network, which is both the resource and its guardian.
  const Json allowance = Json::Object({{"resource", owner.ToString()},
                                       {"guardian", owner.ToString()},
                                       {"accessor", member.ToString()}});
  const Json validity = Json::Object(
      {{"stamp", stamp}, {"ttl", Json::Number(expires - issued)}, {"time", Json::Number(issued)}});
  return Json::Object({{"operation", kOperation},
                       {"data", Json::Object({{"version", Json::Number(kFormatVersion)}})},
                       {"allow", Json::Array({allowance})},
                       {"validity", validity}});
}

Json RequestOf(const Json& payload, const std::string& owner,
               const crypto::RecoverableSignature& signature) {
  return Json::Object({{"payload", payload},
                       {"auth", Json::Object({{owner.c_str(), SignatureToJson(signature)}})}});
}

// The one entry of payload.allow, or null.
const Json& Allowance(const Json& payload) {
  static const Json kNone;
  const auto& entries = payload["allow"].items();
  return entries.size() == 1 ? entries.front() : kNone;
}

}  // namespace

Grant Grant::Issue(const crypto::PrivateKey& owner, const Address& member, int64_t issued,
                   int64_t expires, const std::string& stamp) {
  const Address address(owner.public_key());
  const Json payload = PayloadOf(address, member, issued, expires, stamp);
  return {RequestOf(payload, address.ToString(), owner.SignRecoverable(Digest(payload))), address,
          member, issued, expires};
}

absl::StatusOr<Grant> Grant::FromJson(std::string_view text) {
  auto request = Json::Parse(text);
  if (!request.ok()) return request.status();
  return FromRequest(*std::move(request));
}

absl::StatusOr<Grant> Grant::Unpack(ByteView packed) {
  if (packed.size() < kSignatureSize) return absl::InvalidArgumentError("the grant is cut short");
  const auto payload = Json::Parse(AsText(packed.subspan(kSignatureSize)));
  if (!payload.ok()) return payload.status();
  const auto owner = Address::Parse(Allowance(*payload)["resource"].string());
  if (!owner.ok()) return owner.status();
  return FromRequest(RequestOf(*payload, owner->ToString(), ToArray<kSignatureSize>(packed)));
}

Bytes Grant::Pack() const {
  Bytes packed;
  if (const auto signature = SignatureFromJson(request_["auth"][owner_.ToString()])) {
    packed = ToBytes(*signature);
  }
  const std::string payload = request_["payload"].Dump();
  packed.insert(packed.end(), payload.begin(), payload.end());
  return packed;
}

absl::StatusOr<Grant> Grant::FromRequest(Json request) {
  const Json& payload = request["payload"];
  if (payload["operation"].string() != kOperation) return absl::InvalidArgumentError("not a grant");
  if (payload["data"]["version"].number() != kFormatVersion) {
    return absl::InvalidArgumentError("the grant's version is unknown to this kadgate");
  }
  const auto owner = Address::Parse(Allowance(payload)["resource"].string());
  const auto member = Address::Parse(Allowance(payload)["accessor"].string());
  const double time = payload["validity"]["time"].number().value_or(-1);
  const double ttl = payload["validity"]["ttl"].number().value_or(-1);
  if (!owner.ok() || !member.ok() || time < 0 || ttl < 0 || time + ttl > kLatestTime) {
    return absl::InvalidArgumentError("the grant lacks an owner, a member or an expiry");
  }
  const std::string& stamp = payload["validity"]["stamp"].string();
  if (stamp.size() > kMaxStampSize)
    return absl::InvalidArgumentError("the grant's stamp is too long");
  const auto issued = static_cast<int64_t>(time);
  const auto expires = static_cast<int64_t>(time + ttl);
  // Written anew, since the tools that carry a file to a node may sort its keys.
  request.Set("payload", PayloadOf(*owner, *member, issued, expires, stamp));
  if (!Authorizes(request, *owner, *owner, *member)) {
    return absl::InvalidArgumentError("the grant is not as " + owner->ToString() + " signed it");
  }
  return Grant(std::move(request), *owner, *member, issued, expires);
}

}  // namespace kadgate::dcp
