// Tickets let an advertiser prove how long it has waited, so that the registrar need not remember.

#ifndef KADGATE_TOPICS_TICKET_OFFICE_H_
#define KADGATE_TOPICS_TICKET_OFFICE_H_

#include "crypto/aes.h"
#include "crypto/random.h"
#include "dht/lru.h"
#include "topics/topic.h"

namespace kadgate::topics {

// A REGTOPIC whose record is known to be its sender's.
struct Application {
  Topic topic;
  Contact provider;  // At an address in its record.
  IpAddress source;  // Where the request came from.
  ByteView ticket;
};

// The key is made at start-up and never changes, so no wait outlasts it.
class TicketOffice {
 public:
  // What a ticket is bound to besides the node, its IP and the topic.
  enum class Binding : uint8_t { kAnyRecord, kThisRecord };

  TicketOffice(crypto::Random& random, Duration window, Binding binding);

  // A ticket that says "waiting since `since`", and is valid for the window that begins at `opens`.
  Bytes Issue(const Application& application, Time since, Time opens);

  // Since when the applicant has waited. For any ticket that is not its own, in its window and
  // unused, that is `now`, as it is with no ticket.
  Time Redeem(const Application& application, Time now);

 private:
  Bytes BoundData(const Application& application) const;

  const crypto::AesKey key_;
  const Duration window_;
  const Binding binding_;
  uint64_t serial_;
  crypto::AesGcm cipher_;
  dht::Lru<uint64_t, Time> spent_;  // By serial, until the ticket has lapsed for certain.
};

}  // namespace kadgate::topics

#endif  // KADGATE_TOPICS_TICKET_OFFICE_H_
