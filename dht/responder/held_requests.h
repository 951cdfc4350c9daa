// The requests that wait for a verdict on their senders.

#ifndef KADGATE_DHT_RESPONDER_HELD_REQUESTS_H_
#define KADGATE_DHT_RESPONDER_HELD_REQUESTS_H_

#include <map>

#include "dht/contact.h"
#include "wire/message.h"

namespace kadgate::dht {

// When there is no more room, the subnet that has most gives one up, and within it the sender that
// has most. So a crowd can push out nobody's requests but its own.
class HeldRequests {
 public:
  static constexpr size_t kMaxHeld = 1024;
  static constexpr size_t kMaxPerSender = 32;

  struct Request {
    wire::MessageType type;
    wire::RequestId id;
    Bytes fields;
  };

  // Returns whether the sender had none waiting. A repeat is held once.
  bool Add(const PeerKey& sender, const wire::Message& message);

  std::vector<Request> Take(const PeerKey& sender);

 private:
  struct Sender {
    PeerKey key;
    std::vector<Request> requests;  // The oldest first.
  };

  struct Crowd {
    size_t requests = 0;
    std::vector<Sender> senders;
  };

  void Shed();

  std::map<Subnet, Crowd> subnets_;
  size_t size_ = 0;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_RESPONDER_HELD_REQUESTS_H_
