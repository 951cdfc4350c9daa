// The DCP plug-in: who is admitted, and the binding.
//
// A proof is the signature of the statement, 65 bytes, then the prover's grant if it has one.

#include "auth_plugins/common/plugin.h"

#include "auth_plugins/dcp/commands.h"
#include "auth_plugins/dcp/connection.h"
#include "auth_plugins/dcp/memory.h"
#include "auth_plugins/dcp/revocation.h"
#include "base/files.h"
#include "crypto/keccak.h"

namespace kadgate::dcp {
namespace {

using auth::Verdict;

constexpr char kHelp[] = R"(Ethereum addresses, on a list or with a grant, proved by a DCP session
  key=FILE              this node's identity: a V3 keystore or a hex key
  passphrase-file=FILE  the keystore's passphrase (default: empty)
  allow=FILE|ADDRESS    addresses to admit; repeatable
  owner=ADDRESS|FILE    admit the holders of this address's grants; repeatable
  deny=FILE|ADDRESS     addresses to refuse whatever they hold; repeatable
  grant=FILE            this node's own grant
  path=PATH             where the services that it dials have Socket.IO (default: /dcp5/socketio/)
commands:
  address               print the address of key
  grant ADDRESS EXPIRY  print a grant signed by key; EXPIRY is like 90d, 12h or 2030-01-31
  show-grant FILE       print a grant's owner, member and dates
  revoke ADDRESS...     print a revocation signed by key, for `kadgate auth publish`
)";

constexpr size_t kSignatureSize = std::tuple_size_v<crypto::RecoverableSignature>;

// All that DCP signs begins with the byte 0x19, so no session or wallet produces this.
crypto::Hash BindingDigest(ByteView statement) {
  return crypto::Keccak256({AsBytes("kadgate dcp binding, version 1\n"), statement});
}

class DcpPlugin final : public auth::Plugin {
 public:
  DcpPlugin(auth::Host host, auth::Options options, Settings settings,
            std::unique_ptr<KeystoreCache> keystore)
      : host_(host),
        options_(std::move(options)),
        settings_(std::move(settings)),
        keystore_(std::move(keystore)) {
    WarnOfOwnGrant();
  }

  const std::string& principal() const override { return settings_.principal; }

  void PrepareReload() override { LoadKey(options_, keystore_.get()).IgnoreError(); }

  absl::Status Reload() override {
    auto settings = Settings::Load(options_, host_.check_only(), keystore_.get());
    if (!settings.ok()) return settings.status();
    settings->revoked = std::move(settings_.revoked);
    settings->formerly_revoked = std::move(settings_.formerly_revoked);
    settings_ = *std::move(settings);
    ForgetIdentities(host_);
    WarnOfOwnGrant();
    return absl::OkStatus();
  }

  std::unique_ptr<auth::Connection> Open(const auth::LinkInfo& info) override {
    return info.role == KADGATE_AUTH_LOCATOR ? nullptr : NewConnection(settings_, info);
  }

  std::optional<Bytes> Prove(const auth::Binding& binding) override {
    if (binding.principal != settings_.principal) return std::nullopt;
    Bytes proof = ToBytes(settings_.key.SignRecoverable(BindingDigest(binding.statement)));
    if (settings_.grant) {
      const Bytes grant = settings_.grant->Pack();
      proof.insert(proof.end(), grant.begin(), grant.end());
    }
    return proof;
  }

  // The session adds only that the key's holder answers at the port, so both checks are the same.
  Verdict Screen(const auth::Binding& binding) override { return Verify(binding); }

  Verdict Verify(const auth::Binding& binding) override {
    const auto signer = binding.proof.size() < kSignatureSize
                            ? std::nullopt
                            : Address::Recover(BindingDigest(binding.statement),
                                               ToArray<kSignatureSize>(binding.proof));
    const std::string peer(binding.principal);
    if (!signer || signer->ToString() != peer) {
      return Verdict::Refuse("bad_proof", "the binding is not signed by " + peer);
    }
    if (settings_.denied.contains(*signer))
      return Verdict::Refuse("not_allowed", peer + " is denied");
    const ByteView grant = binding.proof.subspan(kSignatureSize);
    if (const auto revoked = settings_.RevokedAt(*signer)) {
      Verdict verdict = VerifyGrant(*signer, grant, *revoked);
      if (!verdict.passed) return Verdict::Refuse("revoked", peer + " on " + TimeText(*revoked));
      TellOfLaterGrant(Grant::Unpack(grant).value(), *revoked);
      return verdict;
    }
    if (settings_.allowed.contains(*signer)) return Verdict::Pass();
    if (settings_.owners.empty()) return Verdict::Refuse("not_allowed", peer + " is not listed");
    if (grant.empty()) return Verdict::Refuse("no_grant", peer + " is not listed and has no grant");
    return VerifyGrant(*signer, grant);
  }

  bool Admitted(const auth::Binding& binding) override {
    if (!binding.evidence.empty()) {
      RememberIdentity(host_, std::string(AsText(binding.evidence)),
                       std::string(binding.principal));
    }
    return true;
  }

  absl::StatusOr<auth::Notice> JudgeNotice(ByteView bytes) override {
    const auto text = base::DecodeText(AsText(bytes));
    const auto revocation = text.ok() ? Revocation::Parse(*text) : text.status();
    if (!revocation.ok()) return revocation.status();
    const std::string owner = revocation->owner.ToString();
    if (!settings_.owners.contains(revocation->owner)) {
      return absl::InvalidArgumentError("it is from " + owner + ", which is no owner");
    }
    if (!revocation->IsSigned())
      return absl::InvalidArgumentError("it is not as " + owner + " signed it");
    // It would end every grant until then, and nothing takes a revocation back.
    if (revocation->issued > host_.WallMs() / 1000 + kClockSlack) {
      return absl::InvalidArgumentError("the revocation is dated in the future, " +
                                        TimeText(revocation->issued) +
                                        "; check the clocks of this machine and of the signer's");
    }
    // Revocations add up, so each is a series of its own.
    return auth::Notice{.series = revocation->Id(),
                        .canonical = ToBytes(AsBytes(revocation->ToJson()))};
  }

  void HeedNotices(const std::vector<ByteView>& notices) override {
    RevokedAddresses revoked;
    for (const ByteView notice : notices) revoked.Add(Revocation::Parse(AsText(notice)).value());
    settings_.revoked = std::move(revoked);
  }

  size_t HeedFormerNotices(const std::vector<ByteView>& notices) override {
    RevokedAddresses revoked;
    size_t taken = 0;
    for (const ByteView notice : notices) {
      const auto revocation = Revocation::Parse(AsText(notice));
      if (!revocation.ok() || !revocation->IsSigned()) continue;
      revoked.Add(*revocation);
      ++taken;
    }
    settings_.formerly_revoked = std::move(revoked);
    for (const Address& listed : settings_.allowed) {
      if (!settings_.formerly_revoked.TimeOf(listed) || settings_.revoked.TimeOf(listed)) continue;
      host_.Warn(
          listed.ToString() +
          " is in allow, and is kept out only by a revocation that is no longer passed on, so "
          "a new node would admit it; take it out of allow, or revoke it again");
    }
    return taken;
  }

  std::vector<std::string> NamedIn(ByteView notice) override {
    const Revocation revocation = Revocation::Parse(AsText(notice)).value();
    std::vector<std::string> addresses;
    addresses.reserve(revocation.members.size());
    const std::optional<Grant>& own = settings_.grant;
    for (const Address& member : revocation.members) {
      const bool let_in_again = own && own->member() == member && own->issued() > revocation.issued;
      if (!let_in_again) addresses.push_back(member.ToString());
    }
    return addresses;
  }

 private:
  // That is how a member is let in again. But a revocation from a slow clock looks the same, and so
  // does a grant from a fast one.
  void TellOfLaterGrant(const Grant& grant, int64_t revoked_at) {
    if (!told_of_.emplace(grant.member(), revoked_at).second) return;
    host_.Warn(
        grant.member().ToString() + " is named in a revocation of " + TimeText(revoked_at) +
        ", and still passes, with a grant of " + TimeText(grant.issued()) +
        "; if it is not meant to, check the signer's clock and revoke it again, or put it in deny");
  }

  Verdict VerifyGrant(const Address& holder, ByteView packed, int64_t revoked_at = -1) const {
    const auto grant = Grant::Unpack(packed);
    if (!grant.ok()) return Verdict::Refuse("bad_grant", std::string(grant.status().message()));
    if (!settings_.owners.contains(grant->owner())) {
      return Verdict::Refuse("bad_grant", "the grant is from " + grant->owner().ToString());
    }
    if (grant->member() != holder) {
      return Verdict::Refuse("bad_grant", "the grant is for " + grant->member().ToString());
    }
    if (grant->issued() <= revoked_at) return Verdict::Refuse("revoked");
    const int64_t now = host_.WallMs() / 1000;
    if (grant->issued() > now + kClockSlack) {
      return Verdict::Refuse("bad_grant", "ETIMETRAVEL: issued " + TimeText(grant->issued()));
    }
    if (grant->expires() <= now) {
      return Verdict::Refuse("grant_expired", "EEXPIRED: on " + TimeText(grant->expires()));
    }
    return Verdict::Pass(grant->expires() * 1000);
  }

  // Not errors: the peers may have this node on their lists.
  void WarnOfOwnGrant() const {
    const std::optional<Grant>& grant = settings_.grant;
    const Address own(settings_.key.public_key());
    if (grant && grant->expires() <= host_.WallMs() / 1000) {
      host_.Warn("this node's grant expired on " + TimeText(grant->expires()));
    } else if (!grant && !settings_.owners.empty() && !settings_.allowed.contains(own) &&
               !host_.check_only()) {
      host_.Warn("this node has no grant=FILE, so peers that know only the owner will refuse it");
    }
  }

  const auth::Host host_;
  const auth::Options options_;
  Settings settings_;
  std::set<std::pair<Address, int64_t>> told_of_;
  const std::unique_ptr<KeystoreCache> keystore_;
};

absl::StatusOr<std::unique_ptr<auth::Plugin>> Create(auth::Host host,
                                                     const auth::Options& options) {
  auto keystore = std::make_unique<KeystoreCache>();
  auto settings = Settings::Load(options, host.check_only(), keystore.get());
  if (!settings.ok()) return settings.status();
  return std::make_unique<DcpPlugin>(host, options, *std::move(settings), std::move(keystore));
}

}  // namespace

extern "C" const kadgate_auth_plugin* kadgate_plugin_dcp() {
  static const auth::Definition definition = {
      .name = "dcp",
      .record_key = "dcp",
      .transport = KADGATE_AUTH_STREAM,
      .help = kHelp,
      .options = {"key", "passphrase-file", "allow", "owner", "deny", "grant", "path"},
      .repeatable = {"allow", "owner", "deny"},
      .create = Create,
      .command = RunCommand,
      .takes_notices = true};
  return auth::Export<definition>();
}

}  // namespace kadgate::dcp
