// One distribution connection over TCP: the handshake, then ticks and pings.

#ifndef KADGATE_AUTH_PLUGINS_ERLANG_CONNECTION_H_
#define KADGATE_AUTH_PLUGINS_ERLANG_CONNECTION_H_

#include <set>

#include "auth_plugins/common/plugin.h"
#include "auth_plugins/erlang/handshake.h"

namespace kadgate::auth::erlang {

class TcpConnection;

// What the connections of one instance share.
struct Node {
  bool Allows(std::string_view name) const;

  LocalNode local;
  Cookies cookies;
  std::optional<std::vector<std::string>> allow;  // None allows every name.

  // False if a real node may go by the same name: its connections are not ours to replace.
  bool owns_name = false;

  // While a real node answers for us at this port, and may have our name, we ask it before we dial.
  uint16_t service_port = 0;
  std::string service_name;  // Empty until it has told.
  bool asking_service = false;
  bool warned_of_alias = false;

  std::set<TcpConnection*> connections;
};

class TcpConnection final : public Connection, private Handshake::Delegate {
 public:
  TcpConnection(Node& node, const LinkInfo& info);
  ~TcpConnection() override { node_.connections.erase(this); }

  void Start() override;
  void Receive(ByteView bytes) override;
  void Timer() override;
  void Closed(std::string_view reason) override;

 private:
  enum class Phase { kAwaitingName, kHandshake, kUp, kDown };

  void Write(ByteView message) override;
  uint32_t NewChallenge() override;
  const Cookies& cookies() const override { return node_.cookies; }
  Status Welcome(const std::string& name) override;
  bool ReplaceConnection() override;
  void Passed(const std::string& name) override;
  void Failed(const char* reason, const std::string& detail) override;

  void AskService();
  void Initiate();
  TcpConnection* FindOther(Phase phase, bool initiator) const;
  void OnPacket(ByteView packet);
  void SendPacket(ByteView packet);

  Node& node_;
  const bool initiator_;
  const Address local_;
  const Address remote_;
  std::string peer_;     // Until the peer names itself, whom we expect.
  std::string dialled_;  // The only name that may answer, if there is one.
  Handshake handshake_;
  Phase phase_ = Phase::kHandshake;
  StreamBuffer input_;
  Instant last_sent_{};
};

}  // namespace kadgate::auth::erlang

#endif  // KADGATE_AUTH_PLUGINS_ERLANG_CONNECTION_H_
