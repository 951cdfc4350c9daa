#include "auth_plugins/dcp/envelope.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "crypto/keccak.h"

namespace kadgate::dcp {
namespace {

constexpr size_t kScalarSize = 32;
constexpr int kRecoveryBase = 27;  // Ethereum's v is the recovery ID plus this.

std::optional<uint8_t> ByteFromJson(const Json& json) {
  const double value = json.number().value_or(-1);
  if (value < 0 || value > 255 || value != std::floor(value)) return std::nullopt;
  return static_cast<uint8_t>(value);
}

// As Node.js writes a Buffer.
Json BufferToJson(ByteView bytes) {
  std::vector<Json> numbers;
  for (const uint8_t byte : bytes) numbers.push_back(Json::Number(byte));
  Json buffer = Json::Object({{"type", "Buffer"}});
  buffer.Set("data", Json::Array(std::move(numbers)));
  return buffer;
}

bool ScalarFromJson(const Json& json, uint8_t* out) {
  const auto& numbers = (json.kind() == Json::Kind::kArray ? json : json["data"]).items();
  if (numbers.size() != kScalarSize) return false;
  for (const Json& number : numbers) {
    const auto byte = ByteFromJson(number);
    if (!byte) return false;
    *out++ = *byte;
  }
  return true;
}

bool Signed(const Json& value, const Json& signature, const Address& signer) {
  const auto parsed = SignatureFromJson(signature);
  return parsed && Address::Recover(Digest(value), *parsed) == signer;
}

bool Names(const Json& text, const Address& address) {
  const auto parsed = Address::Parse(text.string());
  return parsed.ok() && *parsed == address;
}

}  // namespace

Address::Address(const crypto::PublicKey& key) {
  const crypto::Hash hash = crypto::Keccak256({key.Coordinates()});
  bytes_ = ToArray<20>(ByteView(hash).last(bytes_.size()));
}

absl::StatusOr<Address> Address::Parse(std::string_view text) {
  Address address;
  const auto bytes = FromHex(text);
  if (!bytes || bytes->size() != address.bytes_.size()) {
    return absl::InvalidArgumentError("an address is 40 hex digits, with or without 0x");
  }
  address.bytes_ = ToArray<20>(*bytes);
  const std::string_view digits = text.substr(text.size() - 2 * bytes->size());
  const bool mixed_case = std::ranges::any_of(digits, absl::ascii_islower) &&
                          std::ranges::any_of(digits, absl::ascii_isupper);
  if (mixed_case && !address.ToString().ends_with(digits)) {
    return absl::InvalidArgumentError("the address has a wrong EIP-55 checksum: look for a typo");
  }
  return address;
}

std::optional<Address> Address::Recover(const crypto::Hash& hash,
                                        const crypto::RecoverableSignature& signature) {
  const auto key = crypto::PublicKey::Recover(hash, signature);
  return key ? std::optional(Address(*key)) : std::nullopt;
}

std::string Address::ToString() const {
  std::string digits = ToHex(bytes_);
  const std::string checksum = ToHex(crypto::Keccak256({AsBytes(digits)}));
  for (size_t i = 0; i < digits.size(); ++i) {
    if (checksum[i] >= '8') digits[i] = absl::ascii_toupper(digits[i]);
  }
  return "0x" + digits;
}

crypto::Hash Digest(const Json& value) {
  const std::string text = value.Dump();
  const std::string prefix = "\031Ethereum Signed Message:\n" + std::to_string(text.size());
  return crypto::Keccak256({AsBytes(prefix), AsBytes(text)});
}

Json SignatureToJson(const crypto::RecoverableSignature& signature) {
  Json json = Json::Object();
  json.Set("r", BufferToJson(ByteView(signature).first(kScalarSize)));
  json.Set("s", BufferToJson(ByteView(signature).subspan(kScalarSize, kScalarSize)));
  json.Set("v", Json::Number(signature.back() + kRecoveryBase));
  return json;
}

std::optional<crypto::RecoverableSignature> SignatureFromJson(const Json& json) {
  if (json.kind() == Json::Kind::kString) {
    const auto inner = Json::Parse(json.string());
    if (!inner.ok() || inner->kind() != Json::Kind::kObject) return std::nullopt;
    return SignatureFromJson(*inner);
  }
  crypto::RecoverableSignature signature{};
  const auto v = ByteFromJson(json["v"]);
  if (!v || !ScalarFromJson(json["r"], signature.data()) ||
      !ScalarFromJson(json["s"], signature.data() + kScalarSize)) {
    return std::nullopt;
  }
  signature.back() = *v >= kRecoveryBase ? *v - kRecoveryBase : *v;
  return signature.back() <= 1 ? std::optional(signature) : std::nullopt;
}

std::string Seal(const crypto::PrivateKey& key, const Json& body) {
  Json envelope = Json::Object({{"owner", Address(key.public_key()).ToString()}});
  envelope.Set("signature", SignatureToJson(key.SignRecoverable(Digest(body))));
  envelope.Set("body", body);
  return envelope.Dump();
}

absl::StatusOr<Envelope> Open(std::string_view message) {
  const auto json = Json::Parse(message);
  if (!json.ok()) return json.status();
  const Json& body = (*json)["body"];
  if (body.kind() != Json::Kind::kObject) return absl::InvalidArgumentError("message has no body");
  const auto owner = Address::Parse((*json)["owner"].string());
  if (!owner.ok()) return owner.status();
  if (!Signed(body, (*json)["signature"], *owner)) {
    return absl::UnauthenticatedError("the signature is not that of " + owner->ToString());
  }
  return Envelope{*owner, body};
}

bool Authorizes(const Json& request, const Address& resource, const Address& guardian,
                const Address& accessor) {
  const Json& payload = request["payload"];
  const auto names_all = [&](const Json& entry) {
    return Names(entry["resource"], resource) && Names(entry["guardian"], guardian) &&
           Names(entry["accessor"], accessor);
  };
  return std::ranges::any_of(payload["allow"].items(), names_all) &&
         Signed(payload, request["auth"][resource.ToString()], resource);
}

}  // namespace kadgate::dcp
