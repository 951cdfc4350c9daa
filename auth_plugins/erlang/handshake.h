// The Erlang distribution handshake, in whole messages. TCP frames them with a length and Barrel's
// QUIC does not, so framing is left to the caller.

#ifndef KADGATE_AUTH_PLUGINS_ERLANG_HANDSHAKE_H_
#define KADGATE_AUTH_PLUGINS_ERLANG_HANDSHAKE_H_

#include <string>
#include <string_view>

#include "auth_plugins/erlang/cookies.h"
#include "base/fields.h"

namespace kadgate::auth::erlang {

// All that OTP 25 to 28 demand, and nothing that brings traffic: we are a hidden node, without atom
// cache, fragments or monitors.
inline constexpr uint64_t kFlags = 0x0000000407070F94;

// The longest name with the longest header, and room for fields that a later OTP may append.
inline constexpr size_t kMaxMessageSize = 1024;

// At most 255 visible ASCII characters, with one "@" that has text on both sides.
bool IsNodeName(std::string_view name);

// What we dial as, where `name` is a real node's. A handshake under that name would be a nodeup and
// a nodedown to its peers, after which some refuse to connect to it.
std::string AliasOf(const std::string& name);

// MD5 of the cookie, then the challenge in decimal.
ByteArray<16> Digest(std::string_view cookie, uint32_t challenge);

enum class Status { kOk, kOkSimultaneous, kNok, kNotAllowed, kAlive };

struct LocalNode {
  std::string name;
  uint32_t creation = 0;
  uint64_t flags = kFlags;
  uint64_t flags_if_offered = 0;  // An acceptor returns these to a peer that has them.
  bool legacy = false;            // Opens with the "n" of version 5, and accepts it beside "N".
};

class Handshake {
 public:
  class Delegate {
   public:
    virtual ~Delegate() = default;

    virtual void Write(ByteView message) = 0;
    virtual uint32_t NewChallenge() = 0;
    virtual const Cookies& cookies() const = 0;

    // The peer has named itself, and proved nothing yet. An acceptor sends the result; an initiator
    // goes on unless it is kNotAllowed.
    virtual Status Welcome(const std::string& name) = 0;

    // The acceptor said "alive": whether it should drop the connection that it has under our name.
    virtual bool ReplaceConnection() = 0;

    // One of these ends the handshake.
    virtual void Passed(const std::string& name) = 0;
    virtual void Failed(const char* reason, const std::string& detail) = 0;
  };

  Handshake(LocalNode local, Delegate& delegate) : local_(std::move(local)), delegate_(delegate) {}

  // Without this call it is an acceptor. An `alias` takes the place of the node's name.
  void Initiate(const std::string& alias = "");

  void Receive(ByteView message);

  // For a stream without lengths: the size of the message that `pending` begins with, or 0 if that
  // is not all there yet.
  size_t UnframedSize(ByteView pending) const;

  // The peer has closed. After our digest, that is how a real node says that it is wrong.
  void HungUp();

  // Time has run out. After our digest, that is how Barrel says it, but the line may be at fault.
  void WentSilent(const char* reason);

  bool running() const { return state_ != State::kEnded; }
  uint64_t peer_flags() const { return peer_flags_; }

 private:
  enum class State { kName, kAliveAnswer, kReply, kStatus, kChallenge, kAck, kEnded };

  void OnName(ByteView message);
  void OnAliveAnswer(std::string_view answer);
  void OnReply(ByteView message);
  void OnStatus(std::string_view status);
  void OnChallenge(ByteView message);
  void OnAck(ByteView message);

  bool ReadIntroduction(ByteView message, uint32_t* challenge);
  bool HasMandatoryFlags() const;
  void Introduce(bool with_challenge);
  void WriteStatus(std::string_view status);
  const std::string* CheckDigest(ByteView digest);
  void Pass();
  void Fail(const char* reason, const std::string& detail);

  LocalNode local_;
  Delegate& delegate_;
  State state_ = State::kName;
  bool legacy_ = false;
  uint32_t challenge_ = 0;
  std::string peer_;
  uint64_t peer_flags_ = 0;
};

}  // namespace kadgate::auth::erlang

#endif  // KADGATE_AUTH_PLUGINS_ERLANG_HANDSHAKE_H_
