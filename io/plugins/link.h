// What the host knows of one link. For the host's own files.

#ifndef KADGATE_IO_PLUGINS_LINK_H_
#define KADGATE_IO_PLUGINS_LINK_H_

#include "io/plugins/host.h"

namespace kadgate::plugins {

inline constexpr uint32_t kSideRole = 0;  // Beside the ABI's roles.

// Larger than any TLS record, and than any datagram that a handshake has use for.
inline constexpr size_t kReadBufferSize = 17 << 10;

struct Host::Link {
  Link(Host& host, LinkId link_id, uint32_t link_role)
      : id(link_id), role(link_role), alarm(host.loop_, [&host, this] { host.OnAlarm(*this); }) {}

  const LinkId id;
  const uint32_t role;
  Address local{};
  Address remote{};
  std::string expected;
  std::string target;
  Callback done;               // Of whoever dialled, until the first verdict.
  void* connection = nullptr;  // The plug-in's.

  bool stream = true;
  bool connecting = false;
  Socket socket;  // None for a locator, a bare side link, or a peer of the datagram listener.
  std::optional<io::DescriptorWatch> watch;
  int watched = 0;
  Bytes queued;
  size_t received = 0;

  io::Alarm alarm;
  uint64_t opened_ns = 0;
  uint64_t limit_ns = 0;  // When the host ends it; 0 for never.
  uint64_t timer_ns = 0;  // The plug-in's timer.

  int verdicts = 0;
  bool passed = false;
  bool straggler = false;  // Its only datagram may belong to a link that has just ended.

  // Set when it is to close: only `closed` is delivered from then on.
  const char* end_reason = nullptr;
  std::string end_detail;
};

}  // namespace kadgate::plugins

#endif  // KADGATE_IO_PLUGINS_LINK_H_
