// Turns datagrams into authenticated messages and back: the session cache, and both roles of the
// handshake. Requests decides when to start one.

#ifndef KADGATE_DHT_SESSION_SESSIONS_H_
#define KADGATE_DHT_SESSION_SESSIONS_H_

#include "dht/config.h"
#include "dht/contact.h"
#include "dht/environment.h"
#include "dht/lru.h"
#include "dht/session/rate_limiter.h"
#include "dht/stats.h"
#include "wire/message.h"

namespace kadgate::dht {

// A message whose sender is proven. Its views last until the handler returns.
struct Inbound {
  Contact peer;
  wire::Message message;

  // Set on a session's first message and every few seconds after: the moments at which to ask
  // whether the peer belongs in the table.
  bool review = false;

  // Set on the message that a handshake of the peer's carried.
  bool greeting = false;
};

// A packet that we cannot read draws a challenge, and changes nothing else, since anyone can forge
// one. A handshake that answers the challenge opens the session. Our own handshake installs keys
// too, but they are unconfirmed until the peer has used them. New keys never replace the old at
// once: the old become `previous`, and whichever the peer goes on using wins. So packets that a
// handshake overtook are read, and two handshakes that cross end with both sides on one pair of
// keys.
//
// Our own handshake needs only the peer's key. Such a session delivers nothing until the peer has
// sent its record, in a NODES message or in a handshake.
//
// What a peer itself gives is its record, whatever the sequence number: Nimbus and reth start again
// at 1 under the same key. The number decides only among records that others have relayed.
class Sessions {
 public:
  class Listener {
   public:
    virtual ~Listener() = default;
    virtual Drop OnMessage(const Inbound& inbound) = 0;
    virtual Drop OnWhoAreYou(const Endpoint& from, const wire::Packet& packet) = 0;
    virtual std::optional<Record> KnownRecord(const NodeId& id) = 0;
  };

  enum class State : uint8_t {
    kNone,
    kUnconfirmed,  // We sent a handshake, and have read nothing under its keys yet.
    kOpen,
  };

  Sessions(const Environment& env, const Config& config, const crypto::PrivateKey& key,
           RateLimiter& limiter, Stats& stats, Listener& listener);

  // `local` is the address that the datagram was written to, or unspecified if there is only one.
  Drop Receive(const Endpoint& from, ByteView datagram, const IpAddress& local);

  State StateOf(const PeerKey& peer);

  // When we made the challenge that the peer has yet to answer, if there is one.
  std::optional<Time> ChallengedAt(const PeerKey& peer);

  // Without a session, sends a packet that nobody can read, which draws a WHOAREYOU.
  wire::Nonce SendRequest(const PeerKey& peer, ByteView plaintext);

  // Does nothing without a session.
  void SendReply(const PeerKey& peer, ByteView plaintext);

  // Answers a WHOAREYOU under new keys, and returns the packet. `record`, ours, may be empty.
  Bytes SendHandshake(const Recipient& peer, ByteView challenge, ByteView record,
                      ByteView plaintext);

  void SendDatagram(const Endpoint& to, ByteView datagram, const IpAddress& local = {});

  // Every datagram goes to `sink` from now on. At first that is the environment's.
  void set_sink(DatagramSink& sink) { sink_ = &sink; }

  // The peer has given that record as its own.
  void NoteOwnRecord(const Contact& peer);

  // What the peer has given as its own since the last handshake, which a restart would have needed.
  std::optional<Record> OwnRecordOf(const PeerKey& peer);
  bool IsOwnRecord(const Contact& peer) { return OwnRecordOf(peer.key()) == peer.record; }

  // Which of our addresses the peer last wrote to.
  IpAddress LocalIpFor(const PeerKey& peer) {
    const Session* session = sessions_.Peek(peer);
    return session != nullptr ? session->local : IpAddress();
  }

  void Forget(const PeerKey& peer) { sessions_.Erase(peer); }

  // Ends the session if its peer has given no record. Returns whether that one had been open.
  bool ForgetIfWithoutRecord(const PeerKey& peer);

  void set_capacity(size_t sessions) { sessions_.set_capacity(sessions); }
  size_t size() const { return sessions_.size(); }
  size_t open_challenges() const { return challenges_.size(); }

 private:
  struct Keys {
    crypto::AesKey write;
    crypto::AesKey read;
  };

  struct Session {
    std::optional<Record> record;
    Keys keys;
    std::optional<Keys> previous;  // For packets that a new handshake overtook.
    uint32_t counter = 0;
    bool confirmed = false;
    bool record_is_own = false;
    Time started;
    Time next_review;
    IpAddress local;  // What the peer last wrote to.
  };

  struct Challenge {
    wire::ChallengeData data;
    uint8_t attempts = 0;
    Time issued;
    std::optional<Record> record;  // The one whose seq the challenge names.
  };

  Drop OnMessagePacket(const PeerKey& peer, const wire::Packet& packet);
  Drop OnHandshakePacket(const PeerKey& peer, const wire::Packet& packet);
  Drop SendChallenge(const PeerKey& peer, const wire::Nonce& nonce, const Session* session);
  Drop IdentifyInitiator(const wire::Packet& packet, std::optional<Record>& record);
  Drop Deliver(const PeerKey& peer, Session& session, ByteView plaintext, bool under_previous,
               bool greeting = false);
  Session& Install(const PeerKey& peer, const std::optional<Record>& record, const Keys& keys);
  std::optional<Record> OwnRecordIn(const wire::Message& message, const NodeId& sender) const;
  wire::Nonce NextNonce(Session& session);
  void SendSealed(const PeerKey& peer, const wire::Nonce& nonce, const crypto::AesKey& key,
                  ByteView plaintext, const IpAddress& local = {});

  const Environment& env_;
  DatagramSink* sink_ = &env_.sink;
  const crypto::PrivateKey& key_;
  const NodeId id_;
  RateLimiter& limiter_;
  Stats& stats_;
  Listener& listener_;
  wire::PacketCodec codec_;
  Lru<PeerKey, Session> sessions_;
  Lru<PeerKey, Challenge> challenges_;

  IpAddress local_;  // Of the datagram that is being handled.

  // Set while a message under a session's previous keys is handled. We cannot know which keys the
  // peer will hold when the answer arrives, so it goes out under both.
  const Session* in_doubt_ = nullptr;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_SESSION_SESSIONS_H_
