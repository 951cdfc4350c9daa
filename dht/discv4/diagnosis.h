// Finds out why a node does not answer by discv4.

#ifndef KADGATE_DHT_DISCV4_DIAGNOSIS_H_
#define KADGATE_DHT_DISCV4_DIAGNOSIS_H_

#include "dht/discv4/clock_check.h"
#include "dht/discv4/transport.h"

namespace kadgate::dht::discv4 {

// Pings the peer, for up to five timeouts if it is silent. An error is DeadlineExceeded, and tells
// silence from another key and from a wrong clock. The first two arguments outlive the call.
void PingOrDiagnose(Transport& transport, ClockCheck& clock, const Neighbour& peer,
                    std::function<void(const absl::StatusOr<Pong>&)> done);

}  // namespace kadgate::dht::discv4

#endif  // KADGATE_DHT_DISCV4_DIAGNOSIS_H_
