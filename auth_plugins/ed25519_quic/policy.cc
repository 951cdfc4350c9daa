#include "auth_plugins/ed25519_quic/policy.h"

#include "auth_plugins/common/patterns.h"

namespace kadgate::auth::barrel {
namespace {

constexpr char kDefaultCookie[] = "barrel_p2p";

// In Barrel's patterns "*" is a whole name or a whole host, never a part of one.
bool IsPattern(std::string_view pattern) {
  std::string name(pattern);
  if (name.starts_with("*@")) name.front() = 'x';
  if (name.ends_with("@*")) name.back() = 'x';
  return IsName(name);
}

}  // namespace

absl::StatusOr<Policy> Policy::Load(Host host, const Options& options, bool first) {
  // The options come first, so that a mistake in them leaves no files behind.
  const auto folder = KeyDir::FromOptions(host, options);
  if (!folder.ok()) return folder.status();
  const auto trust = options.Choice("trust", {"tofu", "strict"});
  if (!trust.ok()) return trust.status();
  const std::optional<std::string> name = options.Get("name");
  if (name && !IsName(*name)) {
    return absl::InvalidArgumentError(
        "name=" + Printable(*name) +
        " is not NAME@HOST in letters, digits, \"_\", \".\" and \"-\"");
  }
  const std::optional<std::string> cookie_file = options.Get("cookie-file");
  const auto cookie = cookie_file ? erlang::ReadCookieFile(*cookie_file) : kDefaultCookie;
  if (!cookie.ok()) return cookie.status();
  const auto cookie_only =
      ReadEntries(options.GetAll("cookie-only"), IsPattern, "NAME@HOST, *@HOST or NAME@*");
  if (!cookie_only.ok()) return cookie_only.status();
  if (options.Get("cookie-only") && !cookie_file) {
    return absl::InvalidArgumentError("cookie-only needs cookie-file");
  }

  const auto key = folder->LoadIdentity(first);
  if (!key.ok()) return key.status();
  // A default name that follows the key never meets a pin of another key.
  const std::string by_key =
      "kadgate_" + Fingerprint(key->public_key()).substr(0, 16) + "@localhost";
  return Policy{.folder = *folder,
                .key = *key,
                .local = {name.value_or(by_key), static_cast<uint32_t>(host.WallMs() / 1000)},
                .strict = *trust == "strict",
                .has_cookie = cookie_file.has_value(),
                .cookies = erlang::Cookies(*cookie),
                .cookie_only = *cookie_only};
}

Verdict Policy::Trusts(const std::string& name, const PublicKey& peer_key) const {
  // A server signs first, and nothing in a signature says for whom: it could be handed back.
  if (peer_key == key.public_key()) return Verdict::Refuse("own_key", name + " presents our key");
  const auto pinned = folder.Pin(name);
  if (absl::IsNotFound(pinned.status())) {
    if (!strict) return Verdict::Pass();
    return Verdict::Refuse("untrusted_key", name + " is not pinned; its key is " + ToHex(peer_key));
  }
  if (!pinned.ok()) return Verdict::Refuse("key_mismatch", std::string(pinned.status().message()));
  if (*pinned == peer_key) return Verdict::Pass();
  return Verdict::Refuse("key_mismatch",
                         name + " is pinned to another key than " + ToHex(peer_key));
}

bool Policy::IsCookieOnly(std::string_view name) const {
  return IsName(name) && MatchesAny(cookie_only, name);
}

}  // namespace kadgate::auth::barrel
