// The simulator's gated network, as a test.

#ifndef KADGATE_TESTS_DHT_ADMISSION_FIXTURE_H_
#define KADGATE_TESTS_DHT_ADMISSION_FIXTURE_H_

#include <gtest/gtest.h>

#include "bench/sim/gated.h"

namespace kadgate::test {

using sim::GatedNetwork;
using sim::Member;
using sim::MemberOptions;
using sim::Model;

class Gate : public GatedNetwork, public testing::Test {};

inline const MemberOptions kOutsider = {.secrets = {{"a", "guess"}}};
inline const MemberOptions kUngated = {.secrets = {}};

inline Bytes Talk(GatedNetwork& world, Member& from, Member& to,
                  const dht::AdmissionRequest& request) {
  std::optional<Bytes> answer;
  from.host->engine().client().Talk(
      to.host->contact(), AsBytes(dht::kAdmissionProtocol), request.Encode(), {},
      [&](const dht::TalkResult& result) { answer = result.payload; });
  world.network.clock().RunUntil([&] { return answer.has_value(); }, std::chrono::minutes(1));
  return answer.value_or(Bytes());
}

inline size_t CountNodes(GatedNetwork& world, Member& from, Member& to,
                         const dht::Contact& wanted) {
  std::optional<size_t> count;
  const auto distance = static_cast<wire::Distance>(LogDistance(to.host->id(), wanted.id()));
  from.host->engine().client().FindNode(
      to.host->contact(), {distance}, {}, [&](const dht::NodesResult& result) {
        EXPECT_EQ(result.outcome, dht::Outcome::kAnswered);
        count = std::ranges::count(result.records, wanted.id(), &wire::UnverifiedRecord::id);
      });
  world.network.clock().RunUntil([&] { return count.has_value(); }, std::chrono::minutes(1));
  return count.value_or(0);
}

}  // namespace kadgate::test

#endif  // KADGATE_TESTS_DHT_ADMISSION_FIXTURE_H_
