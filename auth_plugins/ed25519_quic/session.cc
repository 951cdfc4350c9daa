#include "auth_plugins/ed25519_quic/session.h"

#include "auth_plugins/erlang/ping.h"

namespace kadgate::auth::barrel {
namespace {

enum Type : uint8_t { kHello = 1, kChallenge = 2, kResponse = 3, kOk = 4, kFail = 5 };

constexpr uint8_t kVersion = 2;
constexpr int64_t kCookieStream = 0;
constexpr int64_t kFirstDataStream = 4;  // A client has every fourth from here on.
constexpr int64_t kLastDataStream = 64;
constexpr int64_t kReplyStream = 1;
constexpr size_t kMaxMessageSize = 512;  // The longest HELLO has 291 bytes.
constexpr size_t kChallengeSize = 32 + 8;

// Barrel's auth_timestamp_window bounds the answer to a challenge; twice it, the clocks'
// difference.
constexpr std::chrono::milliseconds kWindow(30'000);

// A real client takes all that it has buffered as one message, so it stalls on a status and a
// challenge that arrive together.
constexpr std::chrono::milliseconds kGapAfterStatus(100);
constexpr std::chrono::seconds kTickInterval(15);

// A real server logs a crash whenever its peer closes first. So we ask it to, and wait this long.
constexpr std::chrono::milliseconds kTimeToBeDismissed(1000);

// Where no verdict rests on the cookie, the server may have another and say nothing.
constexpr std::chrono::milliseconds kTimeForCourtesy(1500);

}  // namespace

Session::Session(Host host, std::shared_ptr<const Policy> policy, Setup setup, Delegate& delegate)
    : host_(host),
      policy_(std::move(policy)),
      setup_(std::move(setup)),
      delegate_(delegate),
      cookie_handshake_(policy_->local, *this) {}

void Session::Start() {
  if (setup_.client) SendHello();
}

void Session::Receive(int64_t stream, ByteView bytes) {
  if (stream == kCookieStream) return OnCookieStream(bytes);
  if (stream % 4 == 0 && stream <= kLastDataStream) return OnDataStream(stream, bytes);
  if (stream != (setup_.client ? 3 : 2) || state_ >= State::kCookie) return;
  auth_input_.Append(bytes);
  while (state_ < State::kCookie) {
    if (auth_input_.Announced(2) > kMaxMessageSize) return Failed("oversized", "");
    const std::optional<ByteView> message = auth_input_.Next(2);
    if (!message) return;
    OnMessage(*message);
  }
}

void Session::HungUp() { cookie_handshake_.HungUp(); }

// The gate evicts for a wrong cookie, which a member on a bad line has not earned.
void Session::WentSilent() {
  cookie_handshake_.WentSilent(host_.check_only() ? "wrong_cookie" : "timeout");
}

void Session::Timer() {
  deadline_ = {};
  if (setup_.client) return delegate_.Leave();
  if (!held_back_.empty()) delegate_.Write(kCookieStream, std::exchange(held_back_, {}));
  if (state_ != State::kUp) return;
  delegate_.Write(kCookieStream, ByteArray<4>{});
  deadline_ = host_.Now() + kTickInterval;
}

void Session::OnMessage(ByteView message) {
  FieldReader reader(message);
  const uint64_t type = reader.Number(1);
  if (type == kFail && setup_.client) return Failed("refused_by_peer", Printable(reader.Text(2)));
  if (type == kHello && state_ == State::kHello) return OnHello(reader);
  if (type == kChallenge && state_ == State::kChallenge) return OnChallenge(reader);
  if (type == kResponse && state_ == State::kResponse) return OnResponse(reader);
  if (type == kOk && setup_.client && reader.done()) return OnOk();
  Failed("malformed", "a message out of order");
}

void Session::OnHello(FieldReader& reader) {
  if (reader.Number(1) != kVersion) return Failed("wrong_version", "only version 2 is spoken");
  peer_ = reader.Text(2);
  const PublicKey key = reader.Array<32>();
  if (!reader.done()) return Failed("malformed", "a HELLO of the wrong size");
  if (!IsName(peer_)) return Failed("bad_name", "a node name is NAME@HOST");
  if (setup_.insist_on_dialled && peer_ != setup_.dialled) {
    return Failed("name_mismatch", "dialled " + setup_.dialled + ", and " + peer_ + " answered");
  }
  if (!setup_.client && policy_->IsCookieOnly(peer_)) return BeginCookieHandshake();
  if (const Verdict trust = policy_->Trusts(peer_, key); !trust.passed) {
    return SendFail(trust.reason, trust.detail);
  }
  peer_key_ = ToBytes(key);
  if (!setup_.client) SendHello();
  challenge_ = FieldWriter().Raw(host_.Random<32>()).Number(8, host_.WallMs()).Finish();
  challenged_at_ = host_.Now();
  Send(FieldWriter().Number(1, kChallenge).Raw(challenge_));
  state_ = State::kChallenge;
}

void Session::OnChallenge(FieldReader& reader) {
  const ByteView challenge = reader.Take(kChallengeSize);
  if (!reader.done()) return Failed("malformed", "a CHALLENGE of the wrong size");
  const uint64_t theirs = LoadBigEndian(challenge.last(8));
  const uint64_t ours = host_.WallMs();
  const uint64_t skew = std::max(theirs, ours) - std::min(theirs, ours);
  if (skew > static_cast<uint64_t>(2 * kWindow.count())) {
    return Failed("clock_skew", peer_ + "'s clock is " + std::to_string(skew / 1000) + " s off");
  }
  const crypto::Ed25519Key& key = policy_->key;
  Send(FieldWriter().Number(1, kResponse).Raw(key.Sign(SignedBytes(challenge, key.public_key()))));
  state_ = State::kResponse;
}

void Session::OnResponse(FieldReader& reader) {
  const ByteView signature = reader.Take(64);
  if (!reader.done()) return Failed("malformed", "a RESPONSE of the wrong size");
  if (host_.Now() - challenged_at_ > kWindow) return Failed("timeout", "a late RESPONSE");
  const PublicKey key = ToArray<32>(peer_key_);
  if (!crypto::Ed25519Verify(key, SignedBytes(challenge_, key), signature)) {
    return SendFail("signature_invalid", peer_ + " lacks its key, or the connection is relayed");
  }
  if (!setup_.client) return BeginCookieHandshake();
  state_ = State::kOk;
}

void Session::OnOk() {
  if (state_ == State::kHello && policy_->IsCookieOnly(setup_.dialled)) {
    peer_ = setup_.dialled;
  } else if (state_ != State::kOk) {
    return Failed("unexpected_ok", "the server proved no key, and is not on our cookie-only list");
  }
  BeginCookieHandshake();
}

void Session::BeginCookieHandshake() {
  if (!setup_.client) Send(FieldWriter().Number(1, kOk));
  delegate_.EndStream(own_stream());
  state_ = State::kCookie;
  if (!policy_->has_cookie) delegate_.Passed(peer_, peer_key_);
  if (!setup_.client) return;
  if (!policy_->has_cookie) deadline_ = host_.Now() + kTimeForCourtesy;
  cookie_handshake_.Initiate(policy_->dials_as);
}

void Session::OnDataStream(int64_t stream, ByteView bytes) {
  if (setup_.client || state_ != State::kUp) return;
  StreamBuffer& input = data_input_[stream];
  input.Append(bytes);
  while (input.Announced(4) <= erlang::kMaxPacketSize) {
    const std::optional<ByteView> packet = input.Next(4);
    if (!packet) return;
    if (const std::optional<Bytes> reply = erlang::AnswerPing(*packet)) {
      delegate_.Write(kReplyStream, FieldWriter().Sized(4, *reply).Finish());
    }
  }
  Failed("oversized", "");
}

void Session::OnCookieStream(ByteView bytes) {
  if (state_ < State::kCookie) return Failed("malformed", "the cookie handshake began before OK");
  if (state_ != State::kCookie) return;
  cookie_input_.Append(bytes);
  while (const size_t size = cookie_handshake_.UnframedSize(cookie_input_.pending())) {
    cookie_handshake_.Receive(cookie_input_.Take(size));
  }
  if (state_ == State::kCookie && cookie_input_.pending().size() > erlang::kMaxMessageSize) {
    Failed("oversized", "");
  }
}

void Session::SendHello() {
  Send(FieldWriter()
           .Number(1, kHello)
           .Number(1, kVersion)
           .Text(2, setup_.client ? policy_->dials_as : policy_->local.name)
           .Raw(policy_->key.public_key()));
}

void Session::Send(FieldWriter& message) {
  delegate_.Write(own_stream(), FieldWriter().Sized(2, message.Finish()).Finish());
}

// Only a server says why.
void Session::SendFail(const char* reason, const std::string& detail) {
  if (!setup_.client) Send(FieldWriter().Number(1, kFail).Text(2, reason));
  Failed(reason, detail);
}

Bytes Session::SignedBytes(ByteView challenge, const PublicKey& signer) const {
  return FieldWriter().Raw(challenge).Raw(signer).Raw(setup_.channel_binding).Finish();
}

void Session::Write(ByteView message) {
  if (state_ == State::kEnded) return;
  // No real node has exactly our few flags, and another kadgate splits messages by their layout.
  if (setup_.client || message[0] != 'N' || cookie_handshake_.peer_flags() == erlang::kFlags) {
    return delegate_.Write(kCookieStream, message);
  }
  held_back_ = ToBytes(message);
  deadline_ = host_.Now() + kGapAfterStatus;
}

erlang::Status Session::Welcome(const std::string& name) {
  if (name == peer_) return erlang::Status::kOk;
  Failed("name_mismatch", peer_ + " calls itself " + name + " in the cookie handshake");
  return erlang::Status::kNotAllowed;
}

void Session::Passed(const std::string& name) {
  state_ = State::kUp;
  deadline_ = host_.Now() + (setup_.client ? kTimeToBeDismissed : Instant(kTickInterval));
  if (policy_->has_cookie) delegate_.Passed(name, peer_key_);
  if (!setup_.client) return;
  if (cookie_handshake_.peer_flags() == erlang::kFlags) return delegate_.Leave();
  const Bytes goodbye = erlang::AskToDisconnect(policy_->dials_as, policy_->local.creation);
  delegate_.Write(kFirstDataStream, FieldWriter().Sized(4, goodbye).Finish());
}

void Session::Failed(const char* reason, const std::string& detail) {
  if (std::exchange(state_, State::kEnded) != State::kEnded) delegate_.Failed(reason, detail);
}

}  // namespace kadgate::auth::barrel
