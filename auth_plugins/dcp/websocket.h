// One end of a WebSocket (RFC 6455) that carries text, from the HTTP upgrade on. It does no I/O.

#ifndef KADGATE_AUTH_PLUGINS_DCP_WEBSOCKET_H_
#define KADGATE_AUTH_PLUGINS_DCP_WEBSOCKET_H_

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/status.h"

struct wslay_event_context;

namespace kadgate::dcp {

// A browser's request fits. A message may have kMaxMessageSize bytes.
inline constexpr size_t kMaxHttpHeadSize = 8 << 10;

using RandomSource = std::function<void(std::span<uint8_t>)>;

class WebSocket {
 public:
  // A client, which asks `host` for `target`, a path and a query.
  WebSocket(RandomSource random, const std::string& host, const std::string& target);

  // A server, which takes requests for the targets that `serves`.
  explicit WebSocket(bool (*serves)(std::string_view target));

  WebSocket(const WebSocket&) = delete;
  WebSocket& operator=(const WebSocket&) = delete;

  // Appends the messages that `bytes` complete, even if an error follows them. An error is final.
  absl::Status Receive(std::string_view bytes, std::vector<std::string>& messages);

  // Both do nothing unless open().
  void Send(std::string_view message);
  void Close();

  bool open() const { return context_ != nullptr && !ended_; }
  bool ended() const { return ended_; }

  // The bytes for the peer.
  std::string TakeOutput() { return std::exchange(output_, {}); }

 private:
  absl::Status ReceiveHead();
  absl::Status ReceiveFrames();
  void StartFraming();

  bool (*serves_)(std::string_view) = nullptr;  // Null in a client.
  RandomSource random_;
  std::string key_;
  std::string head_;
  std::unique_ptr<wslay_event_context, void (*)(wslay_event_context*)> context_{nullptr, nullptr};
  std::string_view input_;  // These two are set during Receive().
  std::vector<std::string>* messages_ = nullptr;
  std::string output_;
  absl::Status status_;
  bool ended_ = false;
};

}  // namespace kadgate::dcp

#endif  // KADGATE_AUTH_PLUGINS_DCP_WEBSOCKET_H_
