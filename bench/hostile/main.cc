// What share of a bootnode's replies a party can take, and what its rules cost honest networks.

#include "bench/report.h"
#include "bench/sim/hostile.h"

namespace kadgate::bench {
namespace {

using sim::Hostile;
using sim::Hosting;
using sim::Party;
using Ids = Party::Ids;

enum class Arrival : uint8_t { kFirst, kHoursAgo, kJustNow };

struct Case {
  const char* name;
  Party party;
  Arrival arrival = Arrival::kHoursAgo;
  Hosting hosting = Hosting::kSpread;
};

const std::array kCases = {
    Case{"8 hosts, an ID each", {8, 8, 1}},
    Case{"8 hosts, 10 far IDs each", {8, 8, 10, Ids::kFar}},
    Case{"the same, come just now", {8, 8, 10, Ids::kFar}, Arrival::kJustNow},
    Case{"the same, there first", {8, 8, 10, Ids::kFar}, Arrival::kFirst},
    Case{"the same, uneven hosting", {8, 8, 10, Ids::kFar}, Arrival::kHoursAgo, Hosting::kUneven},
    Case{"the same, the honest in one /16",
         {8, 8, 10, Ids::kFar},
         Arrival::kHoursAgo,
         Hosting::kOnePrefix},
    Case{"8 hosts, IDs at 10 distances", {8, 8, 10, Ids::kEach}},
    Case{"8 hosts, 10 IDs in thin buckets", {8, 8, 10, Ids::kThin}},
    Case{"1 host, 10 IDs in thin buckets", {1, 1, 10, Ids::kThin}},
    Case{"1 host, 2 IDs in thin buckets", {1, 1, 2, Ids::kThin}},
    Case{"1 host, 10 IDs at the best place", {1, 1, 10, Ids::kRarest}},
    Case{"64 /48s of one /32, 10 IDs each", {64, 1, 10, Ids::kRandom, true}},
    Case{"250 /24s of one /16, 10 IDs each", {250, 1, 10}},
    Case{"1,000 /16s, come just now", {1000, 1000, 2}, Arrival::kJustNow},
    Case{"1,000 /16s, an hour later", {1000, 1000, 2}},
};

void Attack(Report& report, const Case& each, int honest, int requests, uint64_t seed) {
  Hostile world(seed);
  if (each.arrival == Arrival::kFirst) world.AddParty(each.party);
  world.AddHonest(honest, each.hosting);
  if (each.arrival == Arrival::kHoursAgo) world.AddParty(each.party);
  world.Establish();
  if (each.arrival == Arrival::kJustNow) world.AddParty(each.party);
  const Hostile::Outcome now = world.Measure(world.Pool(), requests);
  report.Row({each.name, 100 * world.share_of_hosts(), 100 * now.share,
              100 * world.Measure(world.PoolByIds(), requests).share,
              100 * world.Measure(world.PlainTable(), requests).share,
              now.share / world.share_of_hosts(), 1.0 * now.most_for_a_prefix});
}

void Serve(Report& report, const char* name, Hosting hosting, int honest, int requests,
           uint64_t seed) {
  Hostile world(seed);
  world.AddHonest(honest, hosting);
  world.Establish();
  const Hostile::Outcome now =
      world.Measure(world.Pool(hosting == Hosting::kLan ? "10.9.9.9" : "9.9.9.9"), requests);
  const Hostile::Outcome before = world.Measure(world.PoolByIds(), requests);
  const auto kept = static_cast<double>(world.pool().size());
  report.Row({name, kept, 1.0 * now.honest_served, 1.0 * before.honest_served, now.mean_size,
              before.mean_size});
}

int Main(int argc, char** argv) {
  Arguments arguments(argc, argv, "The share of a pool's replies that dishonest parties get.");
  Report report(arguments);
  const int only = arguments.Number("--nodes", 0, "honest ones; 0 is 100 and then 5,000");
  const int requests = std::max(1.0, arguments.Number("--requests", 100'000, "for each figure"));
  const double seed = arguments.Number("--seed", 1, "decides the IDs and the requests");
  arguments.Check();

  for (const int honest : only > 0 ? std::vector{only} : std::vector{100, 5000}) {
    report.Table(
        "Beside " + std::to_string(honest) + " honest nodes",
        {"party                           ", "of the hosts %", "of the places %",
         "by release 2's rules %", "in a plain table %", "places over hosts", "most for a prefix"});
    for (const Case& each : kCases) Attack(report, each, honest, requests, seed);
    report.Table(std::to_string(honest) + " honest nodes alone, and 20 times the requests",
                 {"hosting ", "in the pool", "handed out", "by release 2's rules", "in a reply",
                  "by release 2's rules "});
    for (const auto& [name, hosting] :
         {std::pair("spread", Hosting::kSpread), std::pair("uneven", Hosting::kUneven),
          std::pair("one /16", Hosting::kOnePrefix), std::pair("a LAN", Hosting::kLan)}) {
      Serve(report, name, hosting, honest, 20 * requests, seed);
    }
  }
  return 0;
}

}  // namespace
}  // namespace kadgate::bench

int main(int argc, char** argv) { return kadgate::bench::Main(argc, argv); }
