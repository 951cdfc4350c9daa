#include "auth_plugins/erlang/handshake.h"

// The EVP interface has no MD5 under a FIPS provider, and the protocol leaves no choice.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/md5.h>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "crypto/hash.h"
#include "kadgate/plugin.h"

namespace kadgate::auth::erlang {
namespace {

constexpr uint64_t kExtendedReferences = 0x4;  // The one flag that every node of 1999 had.
constexpr uint64_t kHandshake23 = 0x1000000;
constexpr uint64_t kMandatory25 = 0x01070F94;
constexpr uint64_t kMandatory25Digest = 0x4000000;  // Stands for all of kMandatory25.
constexpr uint64_t kNameMe = uint64_t{1} << 33;
constexpr uint16_t kLegacyVersion = 5;
constexpr size_t kDigestSize = 16;

// In the order of Status.
constexpr std::array<std::string_view, 5> kStatusNames = {"ok", "ok_simultaneous", "nok",
                                                          "not_allowed", "alive"};

// The size of the status message at the start of `pending`: 0 while it may yet become one of
// `words`, and everything if it cannot.
size_t StatusSize(std::string_view pending, std::span<const std::string_view> words) {
  const std::string_view text = pending.substr(1);
  size_t size = pending.size();
  for (std::string_view word : words) {
    if (word.size() > text.size() && word.starts_with(text)) return 0;
    if (text.starts_with(word)) size = 1 + word.size();
  }
  return size;
}

}  // namespace

bool IsNodeName(std::string_view name) {
  return name.size() <= 255 && std::ranges::count(name, '@') == 1 && name.front() != '@' &&
         name.back() != '@' && std::ranges::all_of(name, absl::ascii_isgraph);
}

std::string AliasOf(const std::string& name) { return "kadgate-" + name; }

ByteArray<16> Digest(std::string_view cookie, uint32_t challenge) {
  const std::string number = std::to_string(challenge);
  MD5_CTX context;
  MD5_Init(&context);
  MD5_Update(&context, cookie.data(), cookie.size());
  MD5_Update(&context, number.data(), number.size());
  ByteArray<16> digest;
  MD5_Final(digest.data(), &context);
  return digest;
}

void Handshake::Initiate(const std::string& alias) {
  if (!alias.empty()) local_.name = alias;
  legacy_ = local_.legacy;
  state_ = State::kStatus;
  Introduce(false);
}

void Handshake::Receive(ByteView message) {
  if (!running()) return;
  if (message.empty()) return Fail("malformed", "an empty message");
  const bool status_is_due = state_ == State::kStatus || state_ == State::kAliveAnswer;
  if (status_is_due && message[0] != 's') return Fail("malformed", "expected a status");
  switch (state_) {
    case State::kName:
      return OnName(message);
    case State::kAliveAnswer:
      return OnAliveAnswer(AsText(message).substr(1));
    case State::kReply:
      return OnReply(message);
    case State::kStatus:
      return OnStatus(AsText(message).substr(1));
    case State::kChallenge:
      return OnChallenge(message);
    case State::kAck:
      return OnAck(message);
    case State::kEnded:
      return;
  }
}

size_t Handshake::UnframedSize(ByteView pending) const {
  static constexpr std::array<std::string_view, 2> kAnswers = {"true", "false"};
  if (pending.empty() || !running()) return 0;
  if (state_ == State::kStatus) return StatusSize(AsText(pending), kStatusNames);
  if (state_ == State::kAliveAnswer) return StatusSize(AsText(pending), kAnswers);
  FieldReader reader(pending);
  if (state_ == State::kReply || state_ == State::kAck) {
    reader.Take((state_ == State::kReply ? 5 : 1) + kDigestSize);
  } else if (pending[0] == 'N') {
    reader.Take(state_ == State::kName ? 13 : 17);
    reader.Text(2);
  } else {
    return pending.size();
  }
  return reader.ok() ? pending.size() - reader.rest().size() : 0;
}

void Handshake::HungUp() {
  if (state_ == State::kAck) Fail("wrong_cookie", peer_ + " hung up on our digest");
}

void Handshake::WentSilent(const char* reason) {
  if (state_ == State::kAck)
    Fail(reason, peer_ + " fell silent on our digest; most likely its cookie is another");
}

void Handshake::OnName(ByteView message) {
  legacy_ = message[0] == 'n';
  if (!ReadIntroduction(message, nullptr)) return;
  if (legacy_ && !local_.legacy) {
    WriteStatus("not_allowed");
    return Fail("old_handshake", peer_ + " speaks version 5; version=5 accepts that");
  }
  if (!HasMandatoryFlags()) {
    WriteStatus("not_allowed");
    return Fail("missing_flags", absl::StrCat(peer_, " offers 0x", absl::Hex(peer_flags_)));
  }
  const Status status = delegate_.Welcome(peer_);
  WriteStatus(kStatusNames.at(static_cast<size_t>(status)));
  if (status == Status::kNotAllowed) return Fail("not_allowed", peer_);
  if (status == Status::kNok) return Fail(KADGATE_AUTH_REASON_BUSY, "we are dialling " + peer_);
  state_ = status == Status::kAlive ? State::kAliveAnswer : State::kReply;
  if (state_ == State::kReply) Introduce(true);
}

void Handshake::OnAliveAnswer(std::string_view answer) {
  if (answer == "false") return Fail(KADGATE_AUTH_REASON_BUSY, peer_ + " is connected already");
  if (answer != "true") return Fail("malformed", "expected true or false");
  state_ = State::kReply;
  Introduce(true);
}

void Handshake::OnReply(ByteView message) {
  FieldReader reader(message);
  const bool tagged = reader.Number(1) == 'r';
  const auto challenge = static_cast<uint32_t>(reader.Number(4));
  const ByteView digest = reader.Take(kDigestSize);
  if (!tagged || !reader.done()) return Fail("malformed", "expected a challenge reply");
  const std::string* cookie = CheckDigest(digest);
  if (cookie == nullptr) return;
  delegate_.Write(FieldWriter().Number(1, 'a').Raw(Digest(*cookie, challenge)).Finish());
  Pass();
}

void Handshake::OnStatus(std::string_view status) {
  if (status == "alive") {
    const bool replace = delegate_.ReplaceConnection();
    WriteStatus(replace ? "true" : "false");
    if (!replace)
      return Fail(KADGATE_AUTH_REASON_BUSY, local_.name + " is connected there already");
  } else if (status == "nok") {
    return Fail(KADGATE_AUTH_REASON_BUSY, "the peer is dialling us");
  } else if (status == "not_allowed") {
    return Fail("refused_by_peer", "not_allowed");
  } else if (status != "ok" && status != "ok_simultaneous") {
    return Fail("malformed", "an unknown status");
  }
  state_ = State::kChallenge;
}

void Handshake::OnChallenge(ByteView message) {
  uint32_t challenge = 0;
  if (!ReadIntroduction(message, &challenge)) return;
  if (!HasMandatoryFlags()) {
    return Fail("missing_flags", absl::StrCat(peer_, " offers 0x", absl::Hex(peer_flags_)));
  }
  if (delegate_.Welcome(peer_) == Status::kNotAllowed) return Fail("not_allowed", peer_);
  challenge_ = delegate_.NewChallenge();
  state_ = State::kAck;
  delegate_.Write(FieldWriter()
                      .Number(1, 'r')
                      .Number(4, challenge_)
                      .Raw(Digest(delegate_.cookies().Out(peer_), challenge))
                      .Finish());
}

void Handshake::OnAck(ByteView message) {
  if (message[0] != 'a' || message.size() != 1 + kDigestSize) {
    return Fail("malformed", "expected a challenge ack");
  }
  if (CheckDigest(message.subspan(1)) != nullptr) Pass();
}

// The name message, or with `challenge` the challenge message. Bytes after the name are ignored.
bool Handshake::ReadIntroduction(ByteView message, uint32_t* challenge) {
  FieldReader reader(message);
  const bool tagged = reader.Number(1) == (legacy_ ? 'n' : 'N');
  if (legacy_) reader.Number(2);  // The version, which real nodes ignore too.
  peer_flags_ = reader.Number(legacy_ ? 4 : 8);
  if (challenge != nullptr) *challenge = reader.Number(4);
  if (!legacy_) reader.Number(4);  // The creation.
  const std::string_view name = legacy_ ? AsText(reader.rest()) : reader.Text(2);
  if (!tagged || !reader.ok()) {
    Fail("malformed", challenge != nullptr ? "expected a challenge" : "expected a name message");
  } else if (!IsNodeName(name)) {
    Fail("bad_name", (peer_flags_ & kNameMe) != 0
                         ? "it asks for a dynamic name, and kadgate gives none"
                         : "a node name is NAME@HOST");
  } else {
    peer_ = name;
  }
  return running();
}

bool Handshake::HasMandatoryFlags() const {
  if (legacy_) return (peer_flags_ & kExtendedReferences) != 0;
  return (peer_flags_ & kMandatory25Digest) != 0 || (peer_flags_ & kMandatory25) == kMandatory25;
}

void Handshake::Introduce(bool with_challenge) {
  FieldWriter writer;
  if (legacy_) {
    // Either of these two flags would promise the newer messages.
    const uint64_t flags = local_.flags & ~(kHandshake23 | kMandatory25Digest);
    writer.Number(1, 'n').Number(2, kLegacyVersion).Number(4, flags);
  } else {
    writer.Number(1, 'N').Number(8, local_.flags | (local_.flags_if_offered & peer_flags_));
  }
  if (with_challenge) {
    challenge_ = delegate_.NewChallenge();
    writer.Number(4, challenge_);
  }
  if (!legacy_) writer.Number(4, local_.creation).Number(2, local_.name.size());
  delegate_.Write(writer.Raw(AsBytes(local_.name)).Finish());
}

void Handshake::WriteStatus(std::string_view status) {
  delegate_.Write(FieldWriter().Number(1, 's').Raw(AsBytes(status)).Finish());
}

const std::string* Handshake::CheckDigest(ByteView digest) {
  const std::string* answer_with = delegate_.cookies().Check(peer_, [&](const std::string& cookie) {
    return crypto::ConstantTimeEqual(digest, Digest(cookie, challenge_));
  });
  if (answer_with == nullptr) Fail("wrong_cookie", peer_);
  return answer_with;
}

void Handshake::Pass() {
  state_ = State::kEnded;
  delegate_.Passed(peer_);
}

void Handshake::Fail(const char* reason, const std::string& detail) {
  state_ = State::kEnded;
  delegate_.Failed(reason, detail);
}

}  // namespace kadgate::auth::erlang
