// Ethereum addresses, and the signed envelope in which every DCP message travels.

#ifndef KADGATE_AUTH_PLUGINS_DCP_ENVELOPE_H_
#define KADGATE_AUTH_PLUGINS_DCP_ENVELOPE_H_

#include <compare>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "auth_plugins/dcp/json.h"
#include "crypto/secp256k1.h"

namespace kadgate::dcp {

class Address {
 public:
  explicit Address(const crypto::PublicKey& key);

  // Takes 40 hex digits, with or without "0x". Mixed case must be the EIP-55 checksum.
  static absl::StatusOr<Address> Parse(std::string_view text);

  // Whose key made `signature` over `hash`.
  static std::optional<Address> Recover(const crypto::Hash& hash,
                                        const crypto::RecoverableSignature& signature);

  // "0x" and EIP-55.
  std::string ToString() const;

  auto operator<=>(const Address&) const = default;

 private:
  Address() = default;

  ByteArray<20> bytes_{};
};

// What is signed for a value: its compact text, hashed as an Ethereum signed message.
crypto::Hash Digest(const Json& value);

Json SignatureToJson(const crypto::RecoverableSignature& signature);

// Takes every form that dcp-client takes.
std::optional<crypto::RecoverableSignature> SignatureFromJson(const Json& json);

// A message whose signature is its owner's.
struct Envelope {
  Address owner;
  Json body;
};

std::string Seal(const crypto::PrivateKey& key, const Json& body);
absl::StatusOr<Envelope> Open(std::string_view message);

// Whether `request` carries the leave of `resource` for `accessor` to use it at `guardian`: an
// entry in payload.allow that names the three, and in auth the resource's signature of the payload.
bool Authorizes(const Json& request, const Address& resource, const Address& guardian,
                const Address& accessor);

}  // namespace kadgate::dcp

#endif  // KADGATE_AUTH_PLUGINS_DCP_ENVELOPE_H_
