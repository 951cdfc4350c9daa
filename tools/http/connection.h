// One HTTP connection, which carries one request.

#ifndef KADGATE_TOOLS_HTTP_CONNECTION_H_
#define KADGATE_TOOLS_HTTP_CONNECTION_H_

#include "base/bytes.h"
#include "base/http/head_parser.h"
#include "io/socket.h"
#include "io/watchers.h"
#include "tools/http/listen.h"

namespace kadgate::tools::http {

class Connection {
 public:
  // Browsers send every cookie of 127.0.0.1 to each of its ports.
  static constexpr size_t kMaxRequestSize = 16 << 10;

  // For the request and the response together. Prometheus gives up after the same time.
  static constexpr uint64_t kLifetimeMs = 10'000;

  // Both kinds of pages outlive the connection. `on_change` is called from the loop whenever it has
  // advanced, and may destroy it.
  Connection(uv_loop_t* loop, io::Socket socket, const IpAddress& from, const Pages& pages,
             const DeferredPages& deferred, const std::function<void()>& on_change);
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;

  bool ended() const { return state_ == State::kEnded; }
  size_t held_bytes() const { return page_ ? page_->body.size() : 0; }

 private:
  // Closing with input unread would reset the connection, and the client could lose the response.
  enum class State { kReading, kAwaitingPage, kWriting, kAwaitingClose, kEnded };

  void Advance();
  void Read();
  void Parse(std::string_view bytes);
  void Route();
  void Defer();
  void Refuse(int status);
  void Respond(std::shared_ptr<const Page> page);
  void Write();

  io::Socket socket_;
  const IpAddress from_;
  const Pages& pages_;
  const DeferredPages& deferred_;
  io::DescriptorWatch watch_;
  io::Alarm deadline_;
  State state_ = State::kReading;
  base::HttpHeadParser parser_{base::HttpHeadParser::Kind::kRequest};
  size_t received_ = 0;
  std::shared_ptr<void> awaited_;  // The handle of a deferred page.
  std::string head_;
  std::shared_ptr<const Page> page_;
  size_t sent_ = 0;
};

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_CONNECTION_H_
