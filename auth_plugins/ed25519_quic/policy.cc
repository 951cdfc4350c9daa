#include "auth_plugins/ed25519_quic/policy.h"

#include "auth_plugins/common/patterns.h"

namespace kadgate::auth::barrel {
namespace {

constexpr char kDefaultCookie[] = "barrel_p2p";

// A call to a node without monitors leaves an empty message in place of its monitor, and Barrel
// fails on that. So we take them, and ignore them.
constexpr uint64_t kMonitorFlags = 0x28;

// In Barrel's patterns "*" is a whole name or a whole host, never a part of one.
bool IsPattern(std::string_view pattern) {
  std::string name(pattern);
  if (name.starts_with("*@")) name.front() = 'x';
  if (name.ends_with("@*")) name.back() = 'x';
  return IsName(name);
}

// Empty for the default.
absl::StatusOr<std::string> OwnName(const Options& options) {
  for (const char* key : {"name", "dial-name"}) {
    if (const auto name = options.Get(key); name && !IsName(*name)) {
      return absl::InvalidArgumentError(
          key + ("=" + Printable(*name)) +
          " is not NAME@HOST in letters, digits, \"_\", \".\" and \"-\"");
    }
  }
  const std::string name = options.Get("name").value_or("");
  const std::optional<std::string> dial_name = options.Get("dial-name");
  if (dial_name == name) return absl::InvalidArgumentError("dial-name must differ from name");
  return dial_name.value_or(name);
}

}  // namespace

absl::StatusOr<Policy> Policy::Load(Host host, const Options& options, bool first) {
  // The options come first, so that a mistake in them leaves no files behind.
  const auto folder = KeyDir::FromOptions(host, options);
  if (!folder.ok()) return folder.status();
  const auto trust = options.Choice("trust", {"tofu", "strict"});
  if (!trust.ok()) return trust.status();
  const auto name = OwnName(options);
  if (!name.ok()) return name.status();
  const std::optional<std::string> cookie_file = options.Get("cookie-file");
  const auto cookie = cookie_file ? erlang::ReadCookieFile(*cookie_file) : kDefaultCookie;
  if (!cookie.ok()) return cookie.status();
  erlang::Cookies cookies(*cookie);
  if (absl::Status status = cookies.AddSecond(options); !status.ok()) return status;
  const auto cookie_only =
      ReadEntries(options.GetAll("cookie-only"), IsPattern, "NAME@HOST, *@HOST or NAME@*");
  if (!cookie_only.ok()) return cookie_only.status();
  for (const std::string key : {"cookie-only", "accept-cookie-file"}) {
    if (options.Get(key) && !cookie_file)
      return absl::InvalidArgumentError(key + " needs cookie-file");
  }

  const auto key = folder->LoadIdentity(first);
  if (!key.ok()) return key.status();
  // A default name that follows the key never meets a pin of another key.
  const std::string by_key =
      "kadgate_" + Fingerprint(key->public_key()).substr(0, 16) + "@localhost";
  const std::string own = name->empty() ? by_key : *name;
  const bool borrowed = host.service_port() != 0 && own == options.Get("name");
  return Policy{.folder = *folder,
                .key = *key,
                .local = {.name = own,
                          .creation = static_cast<uint32_t>(host.WallMs() / 1000),
                          .flags_if_offered = kMonitorFlags},
                .dials_as = borrowed ? erlang::AliasOf(own) : own,
                .strict = *trust == "strict",
                .has_cookie = cookie_file.has_value(),
                .cookies = cookies,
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
  if (*pinned == peer_key || folder.SecondPin(name) == peer_key) return Verdict::Pass();
  return Verdict::Refuse("key_mismatch",
                         name + " is pinned to another key than " + ToHex(peer_key));
}

bool Policy::IsCookieOnly(std::string_view name) const {
  return IsName(name) && MatchesAny(cookie_only, name);
}

}  // namespace kadgate::auth::barrel
