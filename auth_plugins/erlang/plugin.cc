// The erlang plug-in's options and its binding: an HMAC of the statement under the cookie.

#include "auth_plugins/erlang/plugin.h"

#include <cstdlib>

#include "absl/strings/numbers.h"
#include "auth_plugins/common/patterns.h"
#include "auth_plugins/erlang/connection.h"
#include "auth_plugins/erlang/epmd.h"

namespace kadgate::auth::erlang {
namespace {

constexpr char kHelp[] = R"(Admits Erlang nodes that know the cookie
  cookie-file=FILE   an .erlang.cookie (required)
  accept-cookie-file=FILE  a second cookie that is taken as well, during a change
  name=NAME@HOST     this node's name (default: a random one)
  dial-name=NAME@HOST  in its place, where name is that of the announced node
  allow=PATTERN      admit only such names; with a "/", a file of patterns (repeatable)
  node-cookies=FILE  lines of PATTERN IN_COOKIE [OUT_COOKIE]
  version=6|5        5 opens with the "n" handshake, and accepts it
  epmd=PORT|off      for registration and lookup (default: ERL_EPMD_PORT, or 4369)
  listen=IP:PORT     or announce=PORT, that of a real node on this host
)";

bool IsPattern(std::string_view text) { return text == "*" || IsNodeName(text); }

class ErlangPlugin final : public Plugin {
 public:
  ErlangPlugin(Host host, Options options) : host_(host), options_(std::move(options)) {}

  absl::Status Configure() {
    const std::optional<std::string> dial_name = options_.Get("dial-name");
    const std::optional<std::string> name = dial_name ? dial_name : options_.Get("name");
    if (dial_name && dial_name == options_.Get("name")) {
      return absl::InvalidArgumentError("dial-name must differ from name");
    }
    node_.owns_name = !name || dial_name;
    node_.service_port = node_.owns_name ? 0 : host_.service_port();
    node_.local.name = name ? *name : "kadgate_" + ToHex(host_.Random<6>()) + "@127.0.0.1";
    if (!IsNodeName(node_.local.name)) {
      return absl::InvalidArgumentError((dial_name ? "dial-name=" : "name=") +
                                        Printable(node_.local.name) + " is not NAME@HOST");
    }
    node_.local.creation = LoadBigEndian(host_.Random<4>());

    const auto version = options_.Choice("version", {"6", "5"});
    if (!version.ok()) return version.status();
    node_.local.legacy = *version == "5";

    const char* variable = std::getenv("ERL_EPMD_PORT");
    if (variable == nullptr || !absl::SimpleAtoi(variable, &epmd_port_)) epmd_port_ = kEpmdPort;
    registers_ = options_.Get("epmd") != "off";
    if (registers_) {
      const auto port = options_.Number("epmd", epmd_port_, 1, 65535);
      if (!port.ok()) return port.status();
      epmd_port_ = *port;
    }
    return Reload();
  }

  const std::string& principal() const override { return node_.local.name; }

  void Listening(const Address& local) override {
    node_.owns_name = true;
    if (registers_) Register(host_, node_.local, local.port, epmd_port_);
  }

  absl::Status Reload() override {
    const auto path = options_.Require("cookie-file", "FILE");
    if (!path.ok()) return path.status();
    const auto cookie = ReadCookieFile(*path);
    if (!cookie.ok()) return cookie.status();
    Cookies cookies(*cookie);
    if (absl::Status status = cookies.AddSecond(options_); !status.ok()) return status;
    if (const auto per_node = options_.Get("node-cookies")) {
      if (absl::Status status = cookies.AddFile(*per_node); !status.ok()) return status;
    }
    if (options_.Get("allow")) {
      auto allow = ReadEntries(options_.GetAll("allow"), IsPattern, "a pattern like app*@host");
      if (!allow.ok()) return allow.status();
      node_.allow = *std::move(allow);
    }
    node_.cookies = std::move(cookies);
    node_.service_name.clear();
    return absl::OkStatus();
  }

  std::unique_ptr<Connection> Open(const LinkInfo& info) override {
    if (info.role != KADGATE_AUTH_LOCATOR) return std::make_unique<TcpConnection>(node_, info);
    if (const auto target = Target::Parse(info.target)) return NewLocator(*target, epmd_port_);
    host_.Refuse(info.link, "bad_target", "give HOST:PORT, NAME@HOST or NAME@HOST:PORT");
    return nullptr;
  }

  std::optional<Bytes> Prove(const Binding& binding) override {
    return node_.cookies.Mac(binding.verifier, binding.statement);
  }

  // The name is left for Verify: a real node may yet answer for the peer under another.
  Verdict Screen(const Binding& binding) override {
    if (node_.cookies.CheckMac(binding.principal, binding.statement, binding.proof)) {
      return Verdict::Pass();
    }
    return Verdict::Refuse("wrong_cookie", std::string(binding.principal));
  }

  Verdict Verify(const Binding& binding) override {
    if (node_.Allows(binding.principal)) return Screen(binding);
    return Verdict::Refuse("not_allowed", std::string(binding.principal));
  }

 private:
  Host host_;
  Options options_;
  Node node_;
  uint32_t epmd_port_ = kEpmdPort;
  bool registers_ = true;
};

absl::StatusOr<std::unique_ptr<Plugin>> Create(Host host, const Options& options) {
  auto plugin = std::make_unique<ErlangPlugin>(host, options);
  if (absl::Status status = plugin->Configure(); !status.ok()) return status;
  return plugin;
}

}  // namespace
}  // namespace kadgate::auth::erlang

const kadgate_auth_plugin* kadgate_plugin_erlang() {
  static const kadgate::auth::Definition definition = {
      .name = "erlang",
      .record_key = "erl",
      .transport = KADGATE_AUTH_STREAM,
      .help = kadgate::auth::erlang::kHelp,
      .options = {"cookie-file", "accept-cookie-file", "name", "dial-name", "allow", "node-cookies",
                  "version", "epmd"},
      .repeatable = {"allow"},
      .create = kadgate::auth::erlang::Create};
  return kadgate::auth::Export<definition>();
}
