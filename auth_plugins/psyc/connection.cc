#include "auth_plugins/psyc/connection.h"

#include <utility>

#include "auth_plugins/psyc/circuit.h"
#include "auth_plugins/psyc/dns.h"
#include "auth_plugins/psyc/tls.h"

namespace kadgate::psyc {
namespace {

class CircuitLink final : public auth::Connection, private CircuitHost {
 public:
  CircuitLink(const Settings& settings, const auth::LinkInfo& info)
      : settings_(settings),
        initiator_(info.role == KADGATE_AUTH_INITIATOR),
        address_check_(*this, info.remote) {
    if (*info.expected == 0) {
      target_ = ParseTarget(info.target);
    } else if (CanonicalHost(info.expected)) {
      target_ = ParseTarget(info.expected);
    }
  }

  void Start() override {
    if (!initiator_) return;
    if (!settings_.credentials) return StartCircuit();
    // A certificate vouches for names alone, so with only an address we take one of its names.
    if (target_ && auth::ParseIp(target_->host)) target_.reset();
    TlsStream& tls = tls_.emplace(*settings_.credentials, host().WallMs() / 1000);
    tls.Connect(target_ ? CanonicalHost(target_->host).value_or("") : "");
    FlushTls();
  }

  void Receive(ByteView bytes) override {
    if (ended_ || bytes.empty()) return;
    if (!tls_ && !circuit_) Recognise(bytes.front());
    if (tls_) {
      ReceiveTls(*tls_, bytes);
    } else if (circuit_) {
      circuit_->Receive(AsText(bytes));
    }
  }

  void Resolved(const auth::DnsAnswer& answer) override {
    Conclude(address_check_.Resolved(answer));
  }

 private:
  void Recognise(uint8_t first_byte) {
    if (first_byte != kTlsFirstByte) {
      StartCircuit();
    } else if (settings_.credentials) {
      tls_.emplace(*settings_.credentials, host().WallMs() / 1000).Accept();
    } else {
      Abort("tls_unavailable", "the peer began TLS, and this node has no certificate");
    }
  }

  void ReceiveTls(TlsStream& tls, ByteView bytes) {
    std::string plaintext;
    const absl::Status status = tls.Receive(bytes, plaintext);
    if (!circuit_ && tls.established()) StartCircuit();
    if (circuit_ && !ended_) circuit_->Receive(plaintext);
    if (!status.ok()) {
      Abort(absl::IsUnauthenticated(status)    ? "bad_certificate"
            : absl::IsPermissionDenied(status) ? "rejected"
                                               : "tls_failed",
            std::string(status.message()));
    }
    if (tls.closed_by_peer()) End();
    FlushTls();
  }

  void StartCircuit() {
    Circuit& circuit =
        circuit_.emplace(initiator_ ? Circuit::Role::kInitiator : Circuit::Role::kAcceptor,
                         tls_.has_value(), static_cast<CircuitHost&>(*this));
    if (!tls_ && !settings_.trust_dns) {
      return circuit.Fail("_error_circuit", "tls_required", "TLS is required");
    }
    if (!initiator_) return;
    if (!target_ && tls_) target_ = NameFrom(tls_->peer());
    if (!target_) return Abort("no_name", "the peer's host name is not known: give its uniform");
    circuit.Request(settings_.uniform, *target_, ToHex(host().Random<8>()));
  }

  // The first name that we would admit, or else the first of all.
  std::optional<Uniform> NameFrom(const Chain& chain) const {
    std::optional<Uniform> first;
    for (const std::string& name : chain.Names()) {
      const auto canonical = CanonicalHost(name);
      if (canonical && Allows(*canonical)) return ParseTarget(*canonical);
      if (canonical && !first) first = ParseTarget(*canonical);
    }
    return first;
  }

  void Conclude(std::optional<bool> matches) {
    if (matches && circuit_)
      circuit_->Resolved(*matches, *matches ? "" : address_check_.Mismatch());
  }

  void FlushTls() {
    if (!tls_) return;
    if (const Bytes bytes = tls_->TakeOutput(); !bytes.empty()) Send(bytes);
  }

  void Abort(const char* reason, const std::string& detail) {
    Refused(reason, detail);
    End();
  }

  void Write(std::string_view bytes) override {
    if (ended_) return;
    if (tls_) return tls_->Send(bytes);
    Send(AsBytes(bytes));
  }

  bool HostedHere(const std::string& name) const override { return settings_.Hosts(name); }
  bool Allows(const std::string& name) const override { return settings_.Allows(name); }
  bool Certified(const std::string& name) const override {
    return tls_ && tls_->peer().Covers(name);
  }
  // psyced judges a cipher by its name: that of 2016 takes DHE and ECDHE, and that of 2012 DHE
  // alone.
  std::string CipherHint() const override {
    const std::string_view cipher = tls_ ? tls_->cipher() : "";
    if (cipher.starts_with("TLS_")) return "for psyced, try tls-max=1.2";
    return cipher.starts_with("ECDHE") ? "for an old psyced, try tls-ciphers=dhe" : "";
  }
  void Lookup(const Uniform& uniform) override { Conclude(address_check_.Start(uniform)); }

  void Authorized(const std::string& name) override {
    if (ended_) return;
    const Evidence under_tls = initiator_ ? Evidence::kTlsServer : Evidence::kTlsClient;
    Bytes evidence = tls_ ? tls_->peer().ToDer() : Bytes();
    evidence.insert(evidence.begin(), static_cast<uint8_t>(tls_ ? under_tls : Evidence::kDns));
    Pass(name, evidence);
    if (initiator_) End();
  }

  void Refused(const char* reason, const std::string& detail) override {
    if (ended_) return;
    Refuse(reason, detail);
    if (initiator_) End();
  }

  void End() override {
    if (std::exchange(ended_, true)) return;
    if (tls_) tls_->Shutdown();
    FlushTls();
    Close();
  }

  const Settings& settings_;
  const bool initiator_;
  std::optional<Uniform> target_;
  AddressCheck address_check_;
  std::optional<TlsStream> tls_;
  std::optional<Circuit> circuit_;
  bool ended_ = false;
};

}  // namespace

std::unique_ptr<auth::Connection> NewConnection(const Settings& settings,
                                                const auth::LinkInfo& info) {
  return std::make_unique<CircuitLink>(settings, info);
}

}  // namespace kadgate::psyc
