// A grant: DCP's cheque, made out by a network's owner to one member, until some time.

#ifndef KADGATE_AUTH_PLUGINS_DCP_GRANT_H_
#define KADGATE_AUTH_PLUGINS_DCP_GRANT_H_

#include <string>
#include <string_view>

#include "auth_plugins/dcp/envelope.h"

namespace kadgate::dcp {

// A value of this type has a good signature by owner(). Whether that owner is trusted, who holds
// the grant and what time it is are for its user to check.
class Grant {
 public:
  // Times are Unix seconds. `stamp` tells this grant from all others.
  static Grant Issue(const crypto::PrivateKey& owner, const Address& member, int64_t issued,
                     int64_t expires, const std::string& stamp);

  // The form of a file: the payload and auth of a DCP request, as JSON.
  static absl::StatusOr<Grant> FromJson(std::string_view text);
  std::string ToJson() const { return request_.Dump(); }

  // The form within a binding proof: the signature's 65 bytes, then the payload's text.
  static absl::StatusOr<Grant> Unpack(ByteView packed);
  Bytes Pack() const;

  const Address& owner() const { return owner_; }
  const Address& member() const { return member_; }
  int64_t issued() const { return issued_; }
  int64_t expires() const { return expires_; }

 private:
  static absl::StatusOr<Grant> FromRequest(Json request);
  Grant(Json request, const Address& owner, const Address& member, int64_t issued, int64_t expires)
      : request_(std::move(request)),
        owner_(owner),
        member_(member),
        issued_(issued),
        expires_(expires) {}

  Json request_;
  Address owner_;
  Address member_;
  int64_t issued_;
  int64_t expires_;
};

// The last second of the year 9999. Beyond it, times are refused.
inline constexpr int64_t kLatestTime = 253'402'300'799;

}  // namespace kadgate::dcp

#endif  // KADGATE_AUTH_PLUGINS_DCP_GRANT_H_
