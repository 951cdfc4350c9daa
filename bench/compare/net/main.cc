#include <sys/prctl.h>

#include <csignal>
#include <iostream>

#include "absl/flags/flag.h"
#include "absl/flags/parse.h"
#include "absl/flags/usage.h"
#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "bench/compare/net/network.h"

ABSL_FLAG(size_t, nodes, 2000, "how many nodes there are, live and dead");
ABSL_FLAG(absl::Duration, rtt, absl::ZeroDuration(), "how long replies are held back, as in 50ms");
ABSL_FLAG(double, dead, 0, "the share of the nodes that are listed but never answer");
ABSL_FLAG(std::string, eth2, "", "the eth2 entry of one chain, in hex");
ABSL_FLAG(double, chain_share, 0, "the share of the live nodes that are on that chain");
ABSL_FLAG(uint64_t, seed, 1, "decides the IDs, the tables and who is dead");

namespace kadgate::compare {
namespace {

constexpr size_t kMaxNodes = 200'000;

[[noreturn]] void Main() {
  const NetworkOptions options{absl::GetFlag(FLAGS_nodes),
                               absl::ToChronoMicroseconds(absl::GetFlag(FLAGS_rtt)),
                               absl::GetFlag(FLAGS_dead),
                               absl::GetFlag(FLAGS_seed),
                               FromHex(absl::GetFlag(FLAGS_eth2)).value(),
                               absl::GetFlag(FLAGS_chain_share)};
  if (options.nodes == 0 || options.nodes > kMaxNodes) {
    throw std::invalid_argument(absl::StrFormat("--nodes must be from 1 to %d", kMaxNodes));
  }
  if (!(options.dead_share >= 0 && options.dead_share < 1)) {
    throw std::invalid_argument("--dead must be at least 0 and below 1");
  }
  if (options.round_trip < Duration() || options.round_trip > std::chrono::minutes(1)) {
    throw std::invalid_argument("--rtt must be from 0 to 1m");
  }
  Network network(options);
  std::cout << network.members().front().contact.record.ToString() << '\n';
  for (const auto& [contact, engine] : network.members()) {
    std::cout << absl::StreamFormat(R"({"id":"%s","record":"%s","live":%s})",
                                    contact.id().ToString(), contact.record.ToString(),
                                    engine != nullptr ? "true" : "false")
              << '\n';
  }
  std::cout.flush();
  network.Serve();
}

}  // namespace
}  // namespace kadgate::compare

int main(int argc, char** argv) {
  absl::SetProgramUsageMessage(
      "a discv5 network on 127.0.0.0/8. Prints a live node's record, then a JSON line for each "
      "node, and serves until it is signalled or its parent ends.");
  absl::ParseCommandLine(argc, argv);
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  try {
    kadgate::compare::Main();
  } catch (const std::exception& error) {
    std::cerr << "compare_network: " << error.what() << '\n';
    return 1;
  }
}
