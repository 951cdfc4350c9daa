// One probe, over one TCP connection.

#ifndef KADGATE_TOOLS_SURVEY_CALL_H_
#define KADGATE_TOOLS_SURVEY_CALL_H_

#include "ethereum/identify/name_probe.h"
#include "io/socket.h"
#include "io/watchers.h"

namespace kadgate::tools {

class Call {
 public:
  // For all of it. A probe takes up to seven round trips. With the parting, it stays under the 10
  // seconds after which Lighthouse counts our silence against us.
  static constexpr uint64_t kLifetimeMs = 8000;

  // Once the name is known or the probe over, for the peer to read our goodbye.
  static constexpr uint64_t kPartingMs = 1500;

  // From the handshake until we take it that the peer waits for us to speak.
  static constexpr uint64_t kPromptMs = 1000;

  // `on_end` is called from the loop, and must destroy the call.
  Call(uv_loop_t* loop, io::Socket connecting, std::unique_ptr<ethereum::ClientNameProbe> probe,
       std::function<void()> on_end);
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;

  const ethereum::ClientNameProbe& probe() const { return *probe_; }
  bool connected() const { return connected_; }

 private:
  // Each returns whether the connection lasts.
  bool Advance();
  bool Read();
  bool Write();
  bool Break(const std::string& cause);

  io::Socket socket_;
  std::unique_ptr<ethereum::ClientNameProbe> probe_;
  io::DescriptorWatch watch_;
  io::Alarm deadline_;
  io::Alarm prompt_;
  StreamBuffer unsent_;
  size_t received_ = 0;
  bool connected_ = false;
  bool secured_ = false;
  bool parting_ = false;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_SURVEY_CALL_H_
