// One DCP session, protocol 5.3.0, in either role: envelopes in, envelopes out.
//
// An initiator connects, sends one keepalive to learn that the target took it, and closes. A
// target serves its peer until that closes.

#ifndef KADGATE_AUTH_PLUGINS_DCP_SESSION_H_
#define KADGATE_AUTH_PLUGINS_DCP_SESSION_H_

#include <deque>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "auth_plugins/dcp/envelope.h"

namespace kadgate::dcp {

inline constexpr size_t kMaxTokenSize = 512;  // Ids, sids, nonces, stamps. dcp-client's are ~30.
inline constexpr size_t kMaxBatchSize = 64;   // dcp-client stops at 20.
inline constexpr size_t kMaxQueued = 128;     // Responses that wait for the peer's acks.

// Seconds by which two clocks may differ, as in dcp-client.
inline constexpr int kClockSlack = 600;

// The one application request that kadgate serves: "would you take me as a member?"
inline constexpr char kMemberOperation[] = "kadgate-member";

// Whether a peer's protocol version is in ^5.2.0.
bool IsCompatible(std::string_view version);

// What a session needs from the node.
class SessionHost {
 public:
  enum class Stamp { kFresh, kSeen, kNotKept };

  virtual ~SessionHost() = default;

  virtual int64_t NowMs() = 0;

  // Text that nobody can predict.
  virtual std::string NewToken() = 0;

  // Remembers a request's stamp until `until_ms`.
  virtual Stamp UseStamp(const std::string& stamp, int64_t until_ms) = 0;

  // Answers kMemberOperation, for a request whose validity has been checked.
  virtual bool IsMember(const Address& peer, const Json& request) = 0;
};

class Session {
 public:
  enum class Role { kInitiator, kTarget };

  struct Failure {
    const char* reason;  // A fixed name.
    std::string detail;
  };

  // An initiator's connect is in the output at once.
  Session(Role role, const crypto::PrivateKey& key, SessionHost& host);

  void Receive(std::string_view message);

  // Ends the session, and tells the peer `code` if there is a session to tell it in.
  void Fail(const char* reason, std::string detail, const char* code);

  std::vector<std::string> TakeOutput() { return std::exchange(output_, {}); }

  // The peer, once it has signed something fresh of ours: for a target, the ack of its response.
  std::optional<Address> proven() const { return proven_ ? peer_ : std::nullopt; }

  // Whether the peer has answered a request made within the session.
  bool confirmed() const { return confirmed_; }

  // No more will be sent or read. Without a failure, the session was closed in good order.
  bool ended() const { return ended_; }
  const std::optional<Failure>& failure() const { return failure_; }

 private:
  void OnAck(const Json& ack);
  void OnConnect(const Json& request);
  void OnConnectResponse(const Json& response);
  void OnSessionMessage(const Json& body);
  void OnRequest(const Json& request);
  void OnResponse(const Json& response);

  // The error code for a request that is not valid now, or null.
  const char* CheckValidity(const Json& validity);

  Json Request(const char* operation, Json data);
  void Respond(const Json& request, bool success, Json payload);
  void RespondError(const Json& request, const char* code, const std::string& message);
  void Acknowledge(const Json& body);
  void Enqueue(Json body);
  void Transmit(Json body);
  void Flush();

  const Role role_;
  const crypto::PrivateKey key_;
  SessionHost& host_;

  std::optional<Address> peer_;  // The first signer.
  std::string sid_;              // Our half of the dcpsid.
  std::string dcpsid_;
  Json peer_nonce_;         // From the peer's last ack; our next message carries it.
  std::string own_nonce_;   // From our last ack; the peer's next message must carry it.
  std::string latest_;      // The type and id of the peer's last message, which it may repeat.
  std::string awaited_;     // The ackToken of our one unacknowledged message.
  std::string last_acked_;  // The one before it.
  std::deque<Json> queue_;
  std::map<std::string, std::string> open_requests_;  // Operations by id.
  std::vector<std::string> output_;

  bool proven_ = false;
  bool confirmed_ = false;
  bool closing_ = false;
  bool ended_ = false;
  std::optional<Failure> failure_;
};

}  // namespace kadgate::dcp

#endif  // KADGATE_AUTH_PLUGINS_DCP_SESSION_H_
