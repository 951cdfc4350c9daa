#include "dht/admission/authenticator_driver.h"

namespace kadgate::dht {
namespace {

using Status = AdmissionReply::Status;

constexpr size_t kMaxRecentHandshakes = 512;
constexpr Duration kRecent = std::chrono::seconds(30);
constexpr size_t kMaxDialBacks = 64;
constexpr Rate kFailedDials = {.per_ip = 1, .per_subnet = 10};

crypto::Hash KeyOf(const IpAddress& ip, const std::string& principal) {
  const ByteArray<1> family = {ip.is_v4()};
  return crypto::Sha256({family, ip.bytes(), AsBytes(principal)});
}

}  // namespace

AuthenticatorDriver::AuthenticatorDriver(const Parts& parts, Authenticator& authenticator,
                                         Authenticator::Callback on_refused)
    : parts_(parts),
      authenticator_(authenticator),
      name_(authenticator.name()),
      recent_(kMaxRecentHandshakes),
      failed_dials_(kFailedDials) {
  authenticator_.on_accepted = [this,
                                on_refused = std::move(on_refused)](const NativeResult& result) {
    result.passed() ? Remember(result) : on_refused(result);
  };
}

AuthenticatorDriver::~AuthenticatorDriver() { authenticator_.on_accepted = nullptr; }

AdmissionReply AuthenticatorDriver::Answer(const Contact& peer, const AdmissionRequest& request) {
  return request.kind == AdmissionRequest::Kind::kChallenge ? Prove(peer, request) : DialBack(peer);
}

AdmissionReply AuthenticatorDriver::Prove(const Contact& peer, const AdmissionRequest& request) {
  // Only a real service that we announce can have answered for us under another name.
  const bool stood_in = authenticator_.port() != 0 && !authenticator_.listens();
  const std::string principal =
      stood_in && !request.wanted.empty() ? request.wanted : authenticator_.principal();
  // Both IDs come from the session, which is what makes a relayed proof worthless.
  auto proof =
      authenticator_.Prove({.principal = principal,
                            .verifier = request.verifier,
                            .statement = AdmissionStatement(name_, parts_.local.id(), peer.id(),
                                                            principal, request.nonce)});
  if (!proof) return {.status = Status::kNoProof};
  const auto will_dial = [&](const Attempt* attempt) { return attempt->WillDial(peer); };
  return {.will_dial = request.listens && std::ranges::any_of(attempts_, will_dial),
          .port = authenticator_.port(),
          .principal = principal,
          .proof = *std::move(proof)};
}

AdmissionReply AuthenticatorDriver::DialBack(const Contact& peer) {
  const auto same_peer = [&](const Attempt& attempt) { return attempt.peer().key() == peer.key(); };
  if (std::ranges::any_of(dial_backs_, same_peer)) return {};
  if (dial_backs_.size() == kMaxDialBacks) dial_backs_.pop_front();
  dial_backs_.emplace_back(
      *this, peer, Attempt::Goal::kDialBack,
      [this, key = peer.key()](const Verdict&, const Binding&) {
        dial_backs_.remove_if([&](const Attempt& attempt) { return attempt.peer().key() == key; });
      });
  return {};
}

bool AuthenticatorDriver::MayDial(const IpAddress& ip) {
  return !IsLimited(parts_.config.limits, ip) || failed_dials_.HasRoom(ip, parts_.env.now());
}

void AuthenticatorDriver::Dial(const Endpoint& remote, const std::string& expected,
                               Authenticator::Callback done) {
  authenticator_.Dial(
      remote, expected,
      lifetime_.Guard([this, ip = remote.ip, done = std::move(done)](const NativeResult& result) {
        if (result.passed()) {
          Remember(result);
        } else if (IsLimited(parts_.config.limits, ip)) {
          failed_dials_.Charge(ip, parts_.env.now(), 1);
        }
        done(result);
      }));
}

const Bytes* AuthenticatorDriver::RecentEvidence(const IpAddress& ip,
                                                 const std::string& principal) {
  const Recent* recent = recent_.Peek(KeyOf(ip, principal));
  return recent != nullptr && parts_.env.now() < recent->expires ? &recent->evidence : nullptr;
}

void AuthenticatorDriver::ForgetHandshake(const IpAddress& ip, const std::string& principal) {
  recent_.Erase(KeyOf(ip, principal));
}

void AuthenticatorDriver::BeginEdition(uint64_t edition) {
  recent_.Clear();
  edition_ = edition;
}

void AuthenticatorDriver::Remember(const NativeResult& result) {
  recent_.Put(KeyOf(result.ip, result.principal), {result.evidence, parts_.env.now() + kRecent});
  for (Attempt* attempt : attempts_) attempt->OnHandshake(result);
}

}  // namespace kadgate::dht
