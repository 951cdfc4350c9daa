// Who this node is, and whom it trusts. A reload makes a new one.

#ifndef KADGATE_AUTH_PLUGINS_ED25519_QUIC_POLICY_H_
#define KADGATE_AUTH_PLUGINS_ED25519_QUIC_POLICY_H_

#include "auth_plugins/ed25519_quic/key_dir.h"
#include "auth_plugins/erlang/handshake.h"

namespace kadgate::auth::barrel {

struct Policy {
  // `first` allows a new identity to be made.
  static absl::StatusOr<Policy> Load(Host host, const Options& options, bool first);

  // Whether the peer `name` may use `key`, by the pins. The reasons are Barrel's, and "own_key".
  Verdict Trusts(const std::string& name, const PublicKey& key) const;

  bool IsCookieOnly(std::string_view name) const;

  KeyDir folder;
  crypto::Ed25519Key key;
  erlang::LocalNode local;
  std::string dials_as;  // Its name, unless that is the announced node's.
  bool strict = false;

  // Without a cookie of its own, a verdict rests on the key alone. `cookies` then holds Barrel's
  // default, so that a real node that dials us gets its connection.
  bool has_cookie = false;
  erlang::Cookies cookies;
  std::vector<std::string> cookie_only;
};

}  // namespace kadgate::auth::barrel

#endif  // KADGATE_AUTH_PLUGINS_ED25519_QUIC_POLICY_H_
