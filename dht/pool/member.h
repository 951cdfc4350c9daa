// One node of the pool.

#ifndef KADGATE_DHT_POOL_MEMBER_H_
#define KADGATE_DHT_POOL_MEMBER_H_

#include "dht/contact.h"
#include "dht/scheduler.h"
#include "wire/diversity.h"

namespace kadgate::dht {

struct PoolMember {
  uint8_t groups() const { return candidate.layers; }

  Contact contact;  // At the address whose prefix it counts in.
  wire::Candidate candidate;
  Time since;  // When it first answered in that subnet.

  // At the record's address of each family: IPv6, IPv4.
  std::array<Time, 2> last_answer = {Time::min(), Time::min()};
  uint8_t families = 0;  // A bit for each of those that is recent.

  bool listed = false;   // Whether it is drawn.
  bool on_turn = false;  // Whether it stands for its prefix now.
  uint32_t slot = 0;     // In its partition, while it is listed.

  // The keeper's.
  uint8_t level = 0;
  Time next_family_check;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_POOL_MEMBER_H_
