// Everything that the engine takes from the world outside it.

#ifndef KADGATE_DHT_ENVIRONMENT_H_
#define KADGATE_DHT_ENVIRONMENT_H_

#include "crypto/random.h"
#include "dht/record_cache.h"
#include "dht/scheduler.h"
#include "kadgate/options.h"

namespace kadgate::dht {

class DatagramSink {
 public:
  virtual ~DatagramSink() = default;

  // Copies the datagram, and never calls back. It may be lost without notice.
  virtual void Send(const Endpoint& to, ByteView datagram) = 0;

  // Likewise, from that one of the host's addresses. Peers take a reply only from where they asked.
  virtual void SendFrom(const IpAddress& /*local*/, const Endpoint& to, ByteView datagram) {
    Send(to, datagram);
  }

  // From another port than the node's. Returns whether it has left.
  virtual bool SendAside(const IpAddress& /*local*/, const Endpoint& /*to*/,
                         ByteView /*datagram*/) {
    return false;
  }
};

// Until when each peer's patience is spent, by all the processes on this host that share it.
class SharedPacerState {
 public:
  virtual ~SharedPacerState() = default;
  virtual Time Load(const Endpoint& peer) = 0;
  virtual void Store(const Endpoint& peer, Time spent_until) = 0;
};

// All of these outlive the engine. Engines on one thread may share any but the sink.
struct Environment {
  Time now() const { return scheduler.now(); }

  void Log(LogLevel level, const std::string& text) const {
    if (log) log(level, text);
  }

  Scheduler& scheduler;
  crypto::Random& random;
  RecordCache& records;
  DatagramSink& sink;
  LogCallback log;
  SharedPacerState* shared_pace = nullptr;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ENVIRONMENT_H_
