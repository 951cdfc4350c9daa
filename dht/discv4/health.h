// Tells the operator why discv4 does not work.

#ifndef KADGATE_DHT_DISCV4_HEALTH_H_
#define KADGATE_DHT_DISCV4_HEALTH_H_

#include "dht/discv4/diagnosis.h"
#include "dht/discv4/keeper.h"

namespace kadgate::dht::discv4 {

// While no entry answers, it looks into the keeper's seeds in turn, ever more slowly. A warning is
// logged when it arises.
class Health {
 public:
  // All of these outlive it.
  Health(const Environment& env, Transport& transport, ClockCheck& clock, const Table& table,
         const Keeper& keeper);

  // Empty if nothing is known to be wrong.
  std::string warning() const;

 private:
  enum class Fault : uint8_t { kNone, kSeeds, kClock };

  std::pair<Fault, std::string> Judge() const;
  void Review();

  const Environment& env_;
  Transport& transport_;
  ClockCheck& clock_;
  const Table& table_;
  const Keeper& keeper_;
  size_t turn_ = 0;
  Time next_diagnosis_;
  base::Backoff pauses_;
  std::string seed_fault_;
  Fault logged_ = Fault::kNone;
  Timer timer_;
};

}  // namespace kadgate::dht::discv4

#endif  // KADGATE_DHT_DISCV4_HEALTH_H_
