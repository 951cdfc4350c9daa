// The PSYC plug-in: who is admitted, and the binding.

#include "auth_plugins/common/plugin.h"

#include "auth_plugins/psyc/connection.h"
#include "auth_plugins/psyc/dns.h"

namespace kadgate::psyc {
namespace {

using auth::Verdict;

constexpr char kHelp[] = R"(host names, proved on a PSYC circuit by certificates under your CA
  cert=FILE        this node's certificate, then any intermediates
  key=FILE         its private key, without a passphrase
  ca=FILE          the certificates of the authorities to trust
  allow=PATTERN    a host name to admit, with * for any text, or ./FILE with a list; repeatable
  uniform=UNIFORM  this node, as psyc://HOST/ (default: the first name in cert)
  verify=tls|dns   dns, which is weak, also takes a circuit without TLS if the name resolves to it
)";

// What a node with no key proves. Only the IP address then ties the circuit to the session.
constexpr std::string_view kNoSignature = "dns";

class PsycPlugin final : public auth::Plugin {
 public:
  PsycPlugin(auth::Host host, auth::Options options) : host_(host), options_(std::move(options)) {}

  const std::string& principal() const override { return settings_.host; }

  absl::Status Reload() override {
    auto settings = Settings::Load(options_, host_.check_only());
    if (!settings.ok()) return settings.status();
    settings_ = *std::move(settings);
    if (settings_.trust_dns && !host_.check_only()) {
      host_.Warn(
          "verify=dns is weak: it admits whoever shares a member's IP address or forges DNS");
    }
    return absl::OkStatus();
  }

  std::unique_ptr<auth::Connection> Open(const auth::LinkInfo& info) override {
    if (info.role != KADGATE_AUTH_LOCATOR) return NewConnection(settings_, info);
    const auto uniform = ParseTarget(info.target);
    return uniform ? NewLocator(*uniform) : nullptr;
  }

  std::optional<Bytes> Prove(const auth::Binding& binding) override {
    if (!settings_.Hosts(std::string(binding.principal))) return std::nullopt;
    if (!settings_.credentials) return ToBytes(AsBytes(kNoSignature));
    return settings_.credentials->SignBinding(binding.statement);
  }

  Verdict Screen(const auth::Binding& binding) override {
    const std::string name(binding.principal);
    if (CanonicalHost(name) != name || !settings_.Allows(name)) {
      return Verdict::Refuse("not_allowed", name + " matches no allow pattern");
    }
    return Verdict::Pass();
  }

  Verdict Verify(const auth::Binding& binding) override {
    if (Verdict verdict = Screen(binding); !verdict.passed) return verdict;
    if (binding.evidence.empty()) return Verdict::Refuse("bad_proof", "no circuit was verified");
    const auto kind = static_cast<Evidence>(binding.evidence.front());
    if (kind == Evidence::kDns && settings_.trust_dns) return Verdict::Pass();

    const auto chain = Chain::FromDer(binding.evidence.subspan(1));
    if (!chain || !settings_.credentials) return Verdict::Refuse("bad_certificate");
    const auto expires =
        settings_.credentials->Check(*chain, kind == Evidence::kTlsServer, host_.WallMs() / 1000);
    if (!expires.ok()) {
      return Verdict::Refuse("bad_certificate", std::string(expires.status().message()));
    }
    if (!chain->Covers(binding.principal)) return Verdict::Refuse("name_not_listed");
    if (!chain->SignedBinding(binding.statement, binding.proof)) {
      return Verdict::Refuse("bad_proof", "the binding is not signed by the certificate's key");
    }
    return Verdict::Pass(*expires * 1000);
  }

 private:
  const auth::Host host_;
  const auth::Options options_;
  Settings settings_;
};

absl::StatusOr<std::unique_ptr<auth::Plugin>> Create(auth::Host host,
                                                     const auth::Options& options) {
  auto plugin = std::make_unique<PsycPlugin>(host, options);
  if (absl::Status status = plugin->Reload(); !status.ok()) return status;
  return plugin;
}

}  // namespace

extern "C" const kadgate_auth_plugin* kadgate_plugin_psyc() {
  static const auth::Definition definition = {
      .name = "psyc",
      .record_key = "psyc",
      .transport = KADGATE_AUTH_STREAM,
      .help = kHelp,
      .options = {"uniform", "cert", "key", "ca", "allow", "verify"},
      .repeatable = {"allow"},
      .create = Create};
  return auth::Export<definition>();
}

}  // namespace kadgate::psyc
