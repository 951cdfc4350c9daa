// A gated network over hours: members come and go, renew their credentials at the last minute, and
// are revoked, while their clocks differ by up to 30 seconds.

#ifndef KADGATE_BENCH_SIM_GATED_LIFE_H_
#define KADGATE_BENCH_SIM_GATED_LIFE_H_

#include "bench/sim/gated.h"

namespace kadgate::sim {

struct LifeOptions {
  size_t members = 1000;
  Duration length = std::chrono::hours(24);
  Duration credential_lifetime = std::chrono::hours(6);
  Duration mean_uptime = std::chrono::hours(8);
  Duration between_revocations = std::chrono::minutes(20);
  double loss = 0.02;

  // Ten times the engine's own, which would spend most of the run on PINGs.
  Duration revalidation_interval = std::chrono::minutes(30);
  Duration refresh_interval = std::chrono::minutes(50);
};

struct LifeResult {
  size_t departures = 0;
  size_t renewals = 0;  // Of credentials.
  size_t revocations = 0;
  size_t revoked_evictions = 0;
  size_t honest_evictions = 0;  // Of members that were up.
  size_t late_listings =
      0;  // Of a revoked member, 10 s after its notice and after the lister's start.
  Duration slowest_revocation{};
};

LifeResult LiveGated(const LifeOptions& options);

}  // namespace kadgate::sim

#endif  // KADGATE_BENCH_SIM_GATED_LIFE_H_
