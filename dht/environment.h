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
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ENVIRONMENT_H_
