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
  crl=FILE         their revocation lists; repeatable
  allow=PATTERN    a host name to admit, with * for any text, or ./FILE with a list; repeatable
  uniform=UNIFORM  this node, as psyc://HOST/ (default: the first name in cert)
  verify=tls|dns   dns, which is weak, also takes a circuit without TLS if the name resolves to it
  tls-max=1.3|1.2  1.2 is for psyced, which refuses the ciphers of TLS 1.3
  tls-ciphers=any|dhe  dhe is for psyced of 2012; it means TLS 1.2, and the acceptor needs an RSA key
)";

// What a node with no key proves. Only the IP address then ties the circuit to the session.
constexpr std::string_view kNoSignature = "dns";
constexpr size_t kShortestSignature = 48;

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
    for (const Crl& list : settings_.crls) {
      if (list.SignerIn(settings_.credentials->authorities()) != nullptr) continue;
      host_.Warn(
          "no certificate in ca signed one of the CRLs, so it counts only for the chains of an "
          "intermediate that did");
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
    // Any more takes the certificate, which only the handshake brings.
    if (!settings_.trust_dns && binding.proof.size() < kShortestSignature) {
      return Verdict::Refuse("bad_proof", "the binding is not signed");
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
    const auto whole =
        settings_.credentials->Check(*chain, kind == Evidence::kTlsServer, host_.WallMs() / 1000);
    if (!whole.ok()) {
      return Verdict::Refuse("bad_certificate", std::string(whole.status().message()));
    }
    const auto revokes = [&](const Crl& list) {
      return list.Revokes(*whole, settings_.credentials->authorities());
    };
    if (std::ranges::any_of(settings_.crls, revokes) || std::ranges::any_of(published_, revokes) ||
        std::ranges::any_of(former_, revokes)) {
      return Verdict::Refuse("revoked", std::string(binding.principal));
    }
    if (!chain->Covers(binding.principal)) return Verdict::Refuse("name_not_listed");
    if (!chain->SignedBinding(binding.statement, binding.proof)) {
      return Verdict::Refuse("bad_proof", "the binding is not signed by the certificate's key");
    }
    return Verdict::Pass(whole->Expiry() * 1000);
  }

  absl::StatusOr<auth::Notice> JudgeNotice(ByteView bytes) override {
    const auto lists = Crl::ParseAll(AsText(bytes));
    if (!lists.ok()) return lists.status();
    if (lists->size() > 1)
      return absl::InvalidArgumentError("it holds several CRLs; publish each by itself");
    const Crl& list = lists->front();
    X509* signer =
        settings_.credentials ? list.SignerIn(settings_.credentials->authorities()) : nullptr;
    if (signer == nullptr) return absl::InvalidArgumentError("no authority in ca signed this CRL");
    // Without a CRL number, it would outrank every true successor.
    if (list.issued() > host_.WallMs() / 1000 + kClockSlack)
      return absl::InvalidArgumentError("the CRL is dated in the future");
    return auth::Notice{list.SeriesOf(signer), list.Rank(), list.ToDer()};
  }

  void HeedNotices(const std::vector<ByteView>& notices) override {
    std::vector<Crl> lists;
    lists.reserve(notices.size());
    for (const ByteView notice : notices)
      lists.push_back(Crl::ParseAll(AsText(notice)).value().front());
    published_ = std::move(lists);
  }

  // Each counts only against a chain that has its signer, so none needs checking here.
  size_t HeedFormerNotices(const std::vector<ByteView>& notices) override {
    std::vector<Crl> lists;
    for (const ByteView notice : notices) {
      if (const auto parsed = Crl::ParseAll(AsText(notice)); parsed.ok())
        lists.push_back(parsed->front());
    }
    former_ = std::move(lists);
    return former_.size();
  }

  // A list has serial numbers and no names, so only this node's own can be told.
  std::vector<std::string> NamedIn(ByteView notice) override {
    if (!settings_.credentials) return {};
    const Credentials& own = *settings_.credentials;
    const Chain chain = own.Check(own.chain(), false, host_.WallMs() / 1000).value_or(own.chain());
    const Crl list = Crl::ParseAll(AsText(notice)).value().front();
    return list.Revokes(chain, own.authorities()) ? std::vector{settings_.host}
                                                  : std::vector<std::string>();
  }

 private:
  const auth::Host host_;
  const auth::Options options_;
  Settings settings_;
  std::vector<Crl> published_;
  std::vector<Crl> former_;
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
      .options = {"uniform", "cert", "key", "ca", "crl", "allow", "verify", "tls-max",
                  "tls-ciphers"},
      .repeatable = {"allow", "crl"},
      .create = Create,
      .takes_notices = true};
  return auth::Export<definition>();
}

}  // namespace kadgate::psyc
