// What has become of the datagrams that were handed to the kernel.

#ifndef KADGATE_IO_SEND_LOG_H_
#define KADGATE_IO_SEND_LOG_H_

#include <deque>

#include "dht/scheduler.h"
#include "kadgate/options.h"

namespace kadgate::io {

class SendLog {
 public:
  explicit SendLog(const dht::Scheduler& clock) : clock_(clock) {}

  void NoteRefusal(const Endpoint& to, int error, size_t datagrams);

  // Why the kernel has lately refused a datagram for `to`, or any datagram.
  std::optional<std::string> WhyUnsent(const std::optional<Endpoint>& to = std::nullopt) const;

  // By the name of the errno.
  const std::map<std::string, uint64_t>& errors() const { return errors_; }

  // Of those that the kernel took.
  uint64_t packets = 0;
  uint64_t bytes = 0;

  // Warned of each kind of error, though not often.
  LogCallback log;

 private:
  struct Refusal {
    Endpoint to;
    int error;
    dht::Time at;
  };

  const dht::Scheduler& clock_;
  std::map<std::string, uint64_t> errors_;
  std::map<int, dht::Time> quiet_until_;
  std::deque<Refusal> recent_;  // The latest first.
};

}  // namespace kadgate::io

#endif  // KADGATE_IO_SEND_LOG_H_
