// A revocation: an owner's word that some addresses are no longer members.

#ifndef KADGATE_AUTH_PLUGINS_DCP_REVOCATION_H_
#define KADGATE_AUTH_PLUGINS_DCP_REVOCATION_H_

#include <map>
#include <string>
#include <vector>

#include "auth_plugins/dcp/envelope.h"

namespace kadgate::dcp {

// It ends the grants that were issued up to its time, so a later grant lets an address in again.
struct Revocation {
  static constexpr size_t kMaxAddresses = 1000;

  // Takes the JSON of ToJson, however it is laid out. It does not check the signature.
  static absl::StatusOr<Revocation> Parse(std::string_view text);

  void Sign(const crypto::PrivateKey& key) { signature = key.SignRecoverable(Id()); }
  bool IsSigned() const { return Address::Recover(Id(), signature) == owner; }

  crypto::Hash Id() const;  // What is signed.
  std::string ToJson() const;

  Address owner;
  std::vector<Address> members;
  int64_t issued = 0;  // Unix seconds.
  crypto::RecoverableSignature signature{};
};

// The time of the latest revocation of each address.
class RevokedAddresses {
 public:
  void Add(const Revocation& revocation);
  std::optional<int64_t> TimeOf(const Address& address) const;

 private:
  std::map<Address, int64_t> times_;
};

}  // namespace kadgate::dcp

#endif  // KADGATE_AUTH_PLUGINS_DCP_REVOCATION_H_
