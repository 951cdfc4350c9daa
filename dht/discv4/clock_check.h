// Notices a wrong clock. Each discv4 packet carries the time at which it expires, and clients drop
// it after that without a word, so a clock that is 20 seconds off is enough to cut a node off.

#ifndef KADGATE_DHT_DISCV4_CLOCK_CHECK_H_
#define KADGATE_DHT_DISCV4_CLOCK_CHECK_H_

#include "dht/lru.h"
#include "dht/scheduler.h"
#include "wire/scope.h"

namespace kadgate::dht::discv4 {

// It keeps the latest reading from each of a few public subnets, or local hosts.
class ClockCheck {
 public:
  // How far our clock is ahead of a peer's. Negative if it is behind.
  using Offset = std::chrono::seconds;

  explicit ClockCheck(const Scheduler& clock) : clock_(clock) {}

  // By a packet that has just come, if its sender gave it geth's lifetime. Others give up to 60 s.
  Offset OffsetOf(uint64_t expiration) const;

  // Whether a packet that has not expired suggests that our clock is too slow for its sender, and
  // whether a client that gives its packets 60 s would explain it as well.
  static bool IsSlow(Offset offset);
  static bool IsAmbiguous(Offset offset);

  // A peer that we were asking has answered in time, or has shown that offset.
  void NoteAgreement(const IpAddress& peer) { Note(peer, {}); }
  void Note(const IpAddress& peer, Offset offset);

  // From an address that may be forged. It counts only for a node that has no peers, and an
  // ambiguous one only when it comes again.
  void NoteStranger(const IpAddress& peer, Offset offset);

  // Zero unless that peer's clock was found to differ, at `since` or later.
  Offset OffsetAt(const IpAddress& peer, Time since);

  // Empty unless most of the recent readings disagree with us. While the node has peers, that takes
  // three, so that no one host can raise it.
  std::string Warning(bool has_peers);

  Time now() const { return clock_.now(); }

  // "about 60 s ahead of", or "... behind".
  static std::string Describe(Offset offset);

 private:
  struct Reading {
    IpAddress peer;
    Offset offset;
    Time at;
  };

  static constexpr size_t kMaxReadings = 32;

  const Scheduler& clock_;
  Lru<IpAddress, Reading> readings_{kMaxReadings};
  std::optional<Reading> stranger_;
  Lru<IpAddress, bool> ambiguous_{kMaxReadings};
};

}  // namespace kadgate::dht::discv4

#endif  // KADGATE_DHT_DISCV4_CLOCK_CHECK_H_
