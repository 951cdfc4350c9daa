// DCP's transport: Socket.IO 4 on Engine.IO 4 on a WebSocket, each envelope the one argument of a
// "message" event. It does no I/O.

#ifndef KADGATE_AUTH_PLUGINS_DCP_SOCKET_IO_H_
#define KADGATE_AUTH_PLUGINS_DCP_SOCKET_IO_H_

#include <string>
#include <string_view>
#include <vector>

#include "auth_plugins/dcp/websocket.h"

namespace kadgate::dcp {

inline constexpr char kDefaultPath[] = "/dcp5/socketio/";

// How often a server must call Ping(): Engine.IO's default.
inline constexpr int kPingIntervalMs = 25'000;

class SocketIo {
 public:
  // A client of the server at `host` (with its port) and `path`.
  SocketIo(RandomSource random, const std::string& host, const std::string& path);

  // A server. It answers at every path, as each DCP service chooses its own.
  explicit SocketIo(std::string session_id);

  // Appends the envelopes that `bytes` complete, even if an error follows them. An error is final.
  absl::Status Receive(std::string_view bytes, std::vector<std::string>& envelopes);

  void Send(const std::string& envelope);  // Only once connected().
  void Ping() { socket_.Send("2"); }
  void Disconnect();

  bool connected() const { return state_ == State::kConnected; }
  bool ended() const { return socket_.ended(); }
  std::string TakeOutput() { return socket_.TakeOutput(); }

 private:
  enum class State { kUpgrading, kOpen, kConnected };

  absl::Status OnPacket(std::string_view packet, std::vector<std::string>& envelopes);

  WebSocket socket_;
  std::string session_id_;  // Empty in a client.
  State state_ = State::kUpgrading;
};

}  // namespace kadgate::dcp

#endif  // KADGATE_AUTH_PLUGINS_DCP_SOCKET_IO_H_
