// Our requests in flight: matching replies, starting handshakes, resending and giving up.
//
// In an open session every request goes out at once. Until then a peer gets one packet at a time,
// because implementations differ on a second packet while their challenge is open: geth repeats the
// challenge, sigp ignores the packet, and others replace the challenge, which voids our answer.

#ifndef KADGATE_DHT_SESSION_REQUESTS_H_
#define KADGATE_DHT_SESSION_REQUESTS_H_

#include "dht/address_policy.h"
#include "dht/gate.h"
#include "dht/session/loss_meter.h"
#include "dht/session/peer_pacer.h"
#include "dht/session/round_trips.h"
#include "dht/session/sessions.h"

namespace kadgate::dht {

enum class Outcome : uint8_t {
  kAnswered,
  kTimedOut,
  kHandshakeFailed,  // The peer kept challenging us.
  kTooLarge,
  kNoRecord,  // A peer that is known by its key alone answered, and did not give its record.
  kBusy,      // Too many requests in flight.
};

struct RequestOptions {
  // The wait after the last attempt. Zero means the engine's request_timeout.
  Duration timeout{};

  // The wait before each further attempt. Zero means `timeout`.
  Duration resend_after{};

  // For each leg: a request that needs a handshake has two.
  int attempts = 2;

  // Whether a peer that is silent may be tried in its other address family.
  bool either_family = true;

  // For a caller that is in a hurry, and can ask others. `resend_after` follows the measured round
  // trips, `attempts` rises with the measured loss, and a reply that stops short ends the request.
  bool adaptive = false;

  // Called each time that `resend_after` passes in silence, and told if no attempt is left.
  std::function<void(bool last)> on_overdue;

  // The peer has shown that it is alive, and a handshake is on its way. It may start no request.
  std::function<void()> on_challenged;
};

struct ReplyHandler {
  enum class Progress : uint8_t { kIgnored, kMore, kComplete };

  // Sees every message from the peer that bears the request's ID. After a resend, that includes
  // repeats. One that it ignores goes to the engine's handler for its type.
  std::function<Progress(const Inbound&)> on_message;

  // Called exactly once, and never from within Start.
  std::function<void(Outcome, Duration round_trip)> on_end;
};

class Requests {
 public:
  // `local` is read whenever a handshake needs our current record.
  Requests(const Environment& env, const Config& config, AddressPolicy& addresses, const Gate& gate,
           Sessions& sessions, const Record& local, Stats& stats);
  ~Requests();

  // A recipient whose record is not known can be asked only for that record.
  void Start(const Recipient& to, wire::MessageType type, const wire::RlpWriter& fields,
             RequestOptions options, ReplyHandler handler);

  // Returns whether the message was a reply to one of ours.
  bool OnMessage(const Inbound& inbound);
  Drop OnWhoAreYou(const Endpoint& from, const wire::Packet& packet);

  const RoundTrips& round_trips() const { return round_trips_; }
  Sessions& sessions() { return sessions_; }
  LossMeter& loss() { return loss_; }
  void set_capacity(size_t requests) { capacity_ = requests; }
  size_t size() const { return size_; }

  // Told of each packet that we send unasked.
  std::function<void(const Endpoint&)> on_sent;

  // Told of the end of every request whose peer's record is known, just before its own handler.
  // That is the record which the peer itself has given, if any.
  std::function<void(const Contact&)> on_answer;
  std::function<void(const Contact&)> on_silence;

 private:
  struct Call;
  struct Peer;

  struct SentPacket {
    Call* call;
    Time at;
    uint64_t number;  // Among those sent to its peer.
  };

  Call& AddCall(const Recipient& to);
  void Pump(Peer& peer);
  bool AwaitTurn(Call& call, Sessions::State session);
  bool AwaitHandshake(Call& call);
  void Transmit(Call& call, Sessions::State session);
  static Call& MostUrgent(Call& challenged);
  void SendHandshake(Call& call, const wire::Packet& challenge);
  void AddRoundTrip(Duration sample);
  void NoteArrival(Call& call, int packets);
  void Arm(Call& call);
  int AttemptsFor(const Call& call) const;
  void OnTimer(Call& call);
  bool MayFallBackTo(const IpAddress& ip);
  bool TryOtherFamily(Call& call);
  void Remove(Call& call);
  void Finish(Call& call, Outcome outcome, Duration round_trip = {});

  const Environment& env_;
  const Config& config_;
  AddressPolicy& addresses_;
  const Gate& gate_;
  Sessions& sessions_;
  const Record& local_;
  Stats& stats_;
  RoundTrips round_trips_;
  IpRateLimiter fall_backs_{{.per_ip = 1, .per_subnet = 1}};
  LossMeter loss_;
  PeerPacer pacer_;
  absl::flat_hash_map<PeerKey, std::unique_ptr<Peer>, wire::KeyedHash> peers_;
  absl::flat_hash_map<wire::Nonce, SentPacket, wire::KeyedHash> sent_;  // What WHOAREYOU may name.
  size_t capacity_ = config_.max_requests;
  size_t size_ = 0;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_SESSION_REQUESTS_H_
