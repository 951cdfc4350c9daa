// The ed25519-quic plug-in: a Session on a Quic connection, and the binding. A proof is the public
// key, its signature, and with a cookie an HMAC under that. The evidence is the peer's key.

#include "auth_plugins/ed25519_quic/plugin.h"

#include "absl/strings/str_cat.h"
#include "auth_plugins/ed25519_quic/commands.h"
#include "auth_plugins/ed25519_quic/quic.h"
#include "auth_plugins/ed25519_quic/session.h"
#include "auth_plugins/erlang/epmd.h"
#include "crypto/hash.h"

namespace kadgate::auth::barrel {
namespace {

constexpr char kHelp[] = R"(Admits Barrel P2P nodes by Ed25519 key, over QUIC
  key-dir=DIR          node.key, node.pub and trusted/; made if missing (required)
  name=NAME@HOST       this node's name (default: one made from its key)
  dial-name=NAME@HOST  its own name, where name is that of the announced node
  trust=tofu|strict    pin a newcomer's key, or admit only pinned keys
  cookie-file=FILE     an Erlang cookie that peers must know as well
  accept-cookie-file=FILE  a second cookie that is taken as well, during a change
  cookie-only=PATTERN  peers that need no key; with a "/", a file of patterns (repeatable)
  cert-dir=DIR         the TLS pair (default: quic in key-dir)
  listen=IP:PORT       or announce=PORT, that of a real node on this host
  Commands: show | pin list | pin add NAME KEY|FILE | pin also NAME KEY|FILE
            pin remove NAME [KEY|FILE] | rotate identity | rotate certificate
)";

constexpr uint16_t kDefaultPort = 4433;
constexpr size_t kMaxPins = 10'000;  // Strangers make pins under TOFU, and must not fill the disk.

class QuicConnection final : public Connection, private Session::Delegate {
 public:
  QuicConnection(std::shared_ptr<const Policy> policy, std::shared_ptr<const Tls> tls,
                 const LinkInfo& info)
      : policy_(std::move(policy)), tls_(std::move(tls)) {
    const auto target = erlang::Target::Parse(info.target);
    setup_ = {.client = info.role == KADGATE_AUTH_INITIATOR,
              .dialled = target ? target->name : info.expected,
              .insist_on_dialled = target.has_value()};
  }

  void Start() override {
    if (!setup_.client) return;
    quic_ = Quic::Client(tls_, *this);
    Advance();
  }

  void Receive(ByteView datagram) override {
    if (!quic_) quic_ = Quic::Server(tls_, *this, datagram);
    if (!quic_) return Fail("malformed", "not a QUIC connection");
    const std::vector<Quic::StreamData> received = quic_->Receive(datagram);
    if (const auto& binding = quic_->channel_binding(); binding && !session_) {
      setup_.channel_binding = *binding;
      session_ = std::make_unique<Session>(host(), policy_, setup_, static_cast<Delegate&>(*this));
      session_->Start();
    }
    for (const auto& [stream, bytes] : received) session_->Receive(stream, bytes);
    Advance();
  }

  void Timer() override {
    if (SessionDeadline() <= host().Now()) session_->Timer();
    Advance();
  }

  // An address that has not finished TLS may be forged, and gets nothing more.
  void Closed(std::string_view reason) override {
    if (!session_) return;
    if (reason == "timeout") session_->WentSilent();
    quic_->Close();
  }

 private:
  Instant SessionDeadline() const {
    return session_ && session_->deadline() != Instant::zero() ? session_->deadline()
                                                               : Instant::max();
  }

  void Advance() {
    const Instant next = std::min(quic_->Flush(), SessionDeadline());
    const std::optional<Quic::Ending>& ending = quic_->ending();
    if (!ending) return SetTimer(next == Instant::max() ? Instant::zero() : next);
    if (session_ && std::string_view(ending->reason) == "closed") session_->HungUp();
    Fail(ending->reason, ending->detail);
  }

  void Write(int64_t stream, ByteView bytes) override { quic_->Write(stream, bytes, false); }
  void EndStream(int64_t stream) override { quic_->Write(stream, {}, true); }

  void Passed(const std::string& name, ByteView key) override { Pass(name, key); }
  void Leave() override { quic_->Close(); }

  void Failed(const char* reason, const std::string& detail) override {
    Refuse(reason, detail);
    quic_->Close();
  }

  std::shared_ptr<const Policy> policy_;
  std::shared_ptr<const Tls> tls_;
  Session::Setup setup_;
  std::unique_ptr<Quic> quic_;
  std::unique_ptr<Session> session_;
};

// The native handshake signs exactly 104 bytes, and this is 60.
Bytes SignedBytes(const Binding& binding) {
  return FieldWriter()
      .Raw(AsBytes("kadgate ed25519-quic binding"))
      .Raw(crypto::Sha256({binding.statement}))
      .Finish();
}

class BarrelPlugin final : public Plugin {
 public:
  BarrelPlugin(Host host, Options options) : host_(host), options_(std::move(options)) {}

  const std::string& principal() const override { return policy_->local.name; }

  absl::Status Reload() override {
    const bool first = !policy_;
    auto policy = Policy::Load(host_, options_, first);
    if (!policy.ok()) return policy.status();
    const auto pins = policy->folder.PinnedNames();
    if (!pins.ok()) return pins.status();
    const auto pem = policy->folder.LoadCertificate();
    if (!pem.ok()) return pem.status();
    auto tls = MakeTls(*pem);
    if (!tls.ok()) {
      return absl::InvalidArgumentError(absl::StrCat(
          "cannot use the TLS pair in ", policy->folder.certificate_folder(), ": ",
          tls.status().message(), " The command \"rotate certificate\" makes a new one"));
    }
    policy_ = std::make_shared<Policy>(*std::move(policy));
    tls_ = *std::move(tls);
    pin_count_ = pins->size();
    if (first && policy_->dials_as != principal()) {
      host_.Info("dialling as " + policy_->dials_as +
                 ", which peers with trust=strict must pin too");
    }
    if (first && !policy_->strict && !policy_->has_cookie) {
      host_.Warn(
          "trust=tofu without cookie-file admits any newcomer; add a cookie, or trust=strict");
    }
    return absl::OkStatus();
  }

  std::unique_ptr<Connection> Open(const LinkInfo& info) override {
    if (info.role != KADGATE_AUTH_LOCATOR) {
      return std::make_unique<QuicConnection>(policy_, tls_, info);
    }
    if (auto target = erlang::Target::Parse(info.target)) {
      if (target->port == 0) target->port = kDefaultPort;
      return erlang::NewLocator(*target, 0);
    }
    host_.Refuse(info.link, "bad_target", "give HOST:PORT, NAME@HOST or NAME@HOST:PORT");
    return nullptr;
  }

  std::optional<Bytes> Prove(const Binding& binding) override {
    FieldWriter proof;
    proof.Raw(policy_->key.public_key()).Raw(policy_->key.Sign(SignedBytes(binding)));
    if (policy_->has_cookie) proof.Raw(policy_->cookies.Mac(binding.verifier, binding.statement));
    return proof.Finish();
  }

  Verdict Screen(const Binding& binding) override {
    const std::string name(binding.principal);
    if (!IsName(name)) return Verdict::Refuse("bad_name", "a node name is NAME@HOST");
    FieldReader proof(binding.proof);
    const PublicKey key = proof.Array<32>();
    const ByteView signature = proof.Take(64);
    if (!proof.ok()) return Verdict::Refuse("bad_proof", name);
    if (policy_->has_cookie && !policy_->cookies.CheckMac(name, binding.statement, proof.rest())) {
      return Verdict::Refuse("wrong_cookie", name);
    }
    if (binding.evidence.empty() && policy_->IsCookieOnly(name)) return Verdict::Pass();
    Verdict trust = policy_->Trusts(name, key);
    if (!trust.passed || crypto::Ed25519Verify(key, SignedBytes(binding), signature)) return trust;
    return Verdict::Refuse("signature_invalid", name);
  }

  Verdict Verify(const Binding& binding) override {
    const std::string name(binding.principal);
    if (binding.evidence.empty() && !policy_->IsCookieOnly(name)) {
      return Verdict::Refuse("untrusted_key", name + " proved no key, and is not cookie-only");
    }
    if (!AsText(binding.proof).starts_with(AsText(binding.evidence))) {
      return Verdict::Refuse("key_mismatch", name + " used another key in the handshake");
    }
    return Screen(binding);
  }

  bool Admitted(const Binding& binding) override {
    const std::string name(binding.principal);
    if (binding.evidence.empty() || policy_->strict) return true;
    const PublicKey key = ToArray<32>(binding.evidence);
    if (const auto pinned = policy_->folder.Pin(name); pinned.ok()) {
      return *pinned == key || policy_->folder.SecondPin(name) == key;
    }
    const absl::Status status = pin_count_ < kMaxPins
                                    ? policy_->folder.AddPin(name, key)
                                    : absl::ResourceExhaustedError("there are too many pins");
    if (!status.ok()) {
      host_.Warn(absl::StrCat("cannot pin ", name, ": ", status.message()));
      return false;
    }
    ++pin_count_;
    host_.Info("pinned " + name + " to the key with fingerprint " + Fingerprint(key));
    return true;
  }

 private:
  Host host_;
  Options options_;
  std::shared_ptr<const Policy> policy_;
  std::shared_ptr<const Tls> tls_;
  size_t pin_count_ = 0;
};

absl::StatusOr<std::unique_ptr<Plugin>> Create(Host host, const Options& options) {
  auto plugin = std::make_unique<BarrelPlugin>(host, options);
  if (absl::Status status = plugin->Reload(); !status.ok()) return status;
  return plugin;
}

}  // namespace
}  // namespace kadgate::auth::barrel

const kadgate_auth_plugin* kadgate_plugin_ed25519_quic() {
  static const kadgate::auth::Definition definition = {
      .name = "ed25519-quic",
      .record_key = "edq",
      .transport = KADGATE_AUTH_DATAGRAM,
      .help = kadgate::auth::barrel::kHelp,
      .options = {"key-dir", "name", "dial-name", "trust", "cookie-file", "accept-cookie-file",
                  "cookie-only", "cert-dir"},
      .repeatable = {"cookie-only"},
      .create = kadgate::auth::barrel::Create,
      .command = kadgate::auth::barrel::RunCommand};
  return kadgate::auth::Export<definition>();
}
