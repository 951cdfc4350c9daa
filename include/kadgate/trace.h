// What Node::TraceLookup tells of each request. Times count from the start of the lookup.

#ifndef KADGATE_TRACE_H_
#define KADGATE_TRACE_H_

#include "kadgate/options.h"

namespace kadgate {

struct TracedRequest {
  NodeId node;
  Duration sent{};
  std::optional<Duration> challenged;  // If it needed a handshake.
  std::vector<Duration> overdue;       // Each time that the wait for a packet ran out.
  std::optional<Duration> answered;    // In whole or in part, before the lookup ended.
  size_t records = 0;
};

}  // namespace kadgate

#endif  // KADGATE_TRACE_H_
