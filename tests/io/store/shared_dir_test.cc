#include "io/shared_dir.h"

#include "dht/session/peer_pacer.h"
#include "tests/support/files.h"

namespace kadgate::test {
namespace {

TEST(SharedDir, AProcessThatWasOvertakenAddsToWhatOthersSpent) {
  constexpr Duration kStep = dht::PeerPacer::kSpacing;
  const TempDir dir;
  const auto slow = io::SharedDir::Open(dir.path()).value();
  const auto quick = io::SharedDir::Open(dir.path()).value();
  const Endpoint peer = *Endpoint::Parse("192.0.2.1:9000");
  const dht::Time now(std::chrono::hours(1));
  quick->Store(peer, now + 5 * kStep);
  slow->Store(peer, now + kStep);
  EXPECT_EQ(quick->Load(peer), now + 6 * kStep);

  const dht::Time after_a_reboot(std::chrono::minutes(1));
  slow->Store(peer, after_a_reboot);
  EXPECT_EQ(quick->Load(peer), after_a_reboot);
}

}  // namespace
}  // namespace kadgate::test
