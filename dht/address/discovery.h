// Answers "where am I, and can I be reached?" It gathers the evidence for each family's
// EndpointSelector, by watching and by asking peers, and keeps our record and the log in step with
// the answer.

#ifndef KADGATE_DHT_ADDRESS_DISCOVERY_H_
#define KADGATE_DHT_ADDRESS_DISCOVERY_H_

#include <list>
#include <set>

#include "dht/address/dial_back.h"
#include "dht/address/endpoint_selector.h"
#include "dht/address/recently_contacted.h"
#include "dht/routing/local_record.h"

namespace kadgate::dht {

// Most evidence comes unasked: each PONG is a vote, and a stranger's call is a proof. A tick every
// two seconds fetches what is missing, for each family. It polls one peer where only peers can tell
// of a change, and holds a round of votes where the address is in doubt. Once the votes are in, it
// asks for dial-backs, a few rounds at a time, until a candidate is proven or disproved.
class AddressDiscovery {
 public:
  // All that it may touch. They outlive it.
  struct Parts {
    const Environment& env;
    const Config& config;
    const AddressPolicy& addresses;
    LocalRecord& local;
    Sessions& sessions;
    Client& client;
    Responder& responder;
    Gate& gate;
    Table& table;
  };

  // What the record begins with.
  static std::vector<Endpoint> FirstEndpoints(const Config& config);

  explicit AddressDiscovery(const Parts& parts);

  // What the operator's name resolves to, what the router has granted, and that the host's own
  // addresses have changed.
  void Fix(bool v4, const std::optional<Endpoint>& endpoint);
  void Grant(const std::optional<Endpoint>& endpoint);
  void OnHostChange();

  void OnVote(const Contact& voter, const Endpoint& observed);
  void OnSent(const Endpoint& to);
  void OnMessage(const Inbound& inbound);

  // Returns whether a datagram that is no discv5 packet was a dial-back.
  bool OnOddDatagram(const Endpoint& from, ByteView datagram, const IpAddress& local) {
    return dial_back_.OnDatagram(from, datagram, local);
  }

  // For each family that we listen on.
  const std::vector<AddressStatus>& status() const { return status_; }
  const EndpointSelector* selector(bool v4) const;

  // The status has changed.
  std::function<void()> on_change;

 private:
  struct Family {
    Family(const LocalAddress& start, const HostFacts& host, bool check)
        : selector(start, host, check) {}

    bool has_missed_enough() const;

    EndpointSelector selector;
    Time next_poll;
    Time next_vote_round;
    Time last_pong;
    std::optional<Time> silent_since;  // A round of votes that began then had no answer.
    bool asking_stranger = false;

    // Of the dial-backs for `tried`.
    std::vector<Endpoint> tried;
    Time next_dial_back;
    int rounds = 0;
    int misses = 0;
    std::set<Endpoint> missed_by;  // See VoiceOf.
  };

  Family* FamilyOf(bool v4);
  bool IsOutside(const EndpointSelector& selector, const IpAddress& ip) const;
  std::vector<Contact> Voters(const Family& family, size_t count);
  std::vector<Contact> DialBackWitnesses(const Family& family);
  bool OnToken(const Endpoint& tried, const Endpoint& from, const IpAddress& local);
  void AskForVote(const Contact& peer);
  void OnStranger(Family& family, const Contact& peer);
  void Poll(Family& family);
  void AskForVotes(Family& family);
  void OnNoVotes(Family& family, Time began);
  void DialBackRound(Family& family);
  void OnTimer();
  void Update();

  const Parts parts_;
  const Time started_;
  std::list<Family> families_;
  RecentlyContacted contacted_;
  DialBack dial_back_;
  std::vector<AddressStatus> status_;
  bool record_full_ = false;
  Timer timer_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADDRESS_DISCOVERY_H_
