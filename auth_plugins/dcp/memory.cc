#include "auth_plugins/dcp/memory.h"

#include "crypto/hash.h"

namespace kadgate::dcp {
namespace {

// Each key has the version of its format.
constexpr char kStampPrefix[] = "1/stamp/";
constexpr char kIdentityPrefix[] = "1/identity/";
constexpr char kEraKey[] = "1/era";

// The store cannot list its keys, so identities are forgotten by beginning a new era.
std::string IdentityKey(const auth::Host& host, const std::string& endpoint) {
  return kIdentityPrefix + ToHex(host.Load(AsBytes(kEraKey)).value_or(Bytes())) + "/" + endpoint;
}

// An era outlasts the identities that were remembered in it, and all that came before.
void KeepEra(const auth::Host& host, ByteView era) {
  if (!host.Store(AsBytes(kEraKey), era, host.WallMs() + kIdentityLifetimeMs)) {
    host.Warn("the stored state is full or failing, so earlier identities may not be forgotten");
  }
}

}  // namespace

SessionHost::Stamp UseStamp(const auth::Host& host, const std::string& stamp, int64_t until_ms) {
  const std::string key = kStampPrefix + ToHex(crypto::Sha256({AsBytes(stamp)}));
  if (host.Load(AsBytes(key))) return SessionHost::Stamp::kSeen;
  return host.Store(AsBytes(key), AsBytes("1"), until_ms) ? SessionHost::Stamp::kFresh
                                                          : SessionHost::Stamp::kNotKept;
}

void RememberIdentity(const auth::Host& host, const std::string& endpoint,
                      const std::string& address) {
  // Both proofs have passed, so a store with no room is no reason to refuse the peer.
  if (!host.Store(AsBytes(IdentityKey(host, endpoint)), AsBytes(address),
                  host.WallMs() + kIdentityLifetimeMs)) {
    return host.Debug("no room to remember the identity at " + endpoint);
  }
  if (const auto era = host.Load(AsBytes(kEraKey))) KeepEra(host, *era);
}

std::optional<std::string> RecallIdentity(const auth::Host& host, const std::string& endpoint) {
  const auto address = host.Load(AsBytes(IdentityKey(host, endpoint)));
  return address ? std::optional(std::string(AsText(*address))) : std::nullopt;
}

void ForgetIdentities(const auth::Host& host) { KeepEra(host, host.Random<8>()); }

}  // namespace kadgate::dcp
