// What the fuzz targets of both interviews share.

#ifndef KADGATE_TESTS_FUZZ_INTERVIEW_H_
#define KADGATE_TESTS_FUZZ_INTERVIEW_H_

#include "bench/sim/network.h"
#include "tests/ethereum/support/interviewee.h"
#include "tests/fuzz/driver.h"

namespace kadgate::fuzz {

// Where the data goes: onto the wire, into the handshake, or into frames after a good handshake.
enum Depth : uint8_t { kWire, kHandshake, kFrames, kDepths };

template <typename Interviewee>
void RunInterview(uint8_t mode, ByteView data) {
  constexpr size_t kMostSealed = 60'000;
  if (data.size() > kMostSealed) return;
  sim::SeededRandom random(1);
  const auto key = crypto::PrivateKey::Generate(random);
  const auto conclude = [](ethereum::Interview& interview) {
    interview.End("the end");
    const std::string name = interview.name().value_or("");
    Expect(std::ranges::all_of(name, [](char c) { return c >= ' ' && c <= '~'; }),
           "a printable name");
    Expect(interview.name().has_value() == interview.fault().empty(), "a name or a fault");
  };
  if (mode % kDepths == kWire) {
    decltype(Interviewee::interview) interview(key.public_key(), random);
    for (const Bytes& piece : Pieces(data)) interview.Receive(piece);
    Expect(!interview.name(), "no name without the key");
    return conclude(interview);
  }
  const bool in_handshake = mode % kDepths == kHandshake;
  Interviewee peer(key, random, in_handshake ? std::optional(ToBytes(data)) : std::nullopt);
  for (const Bytes& piece : Pieces(in_handshake ? ByteView() : data)) {
    peer.interview.Receive(peer.Frame(piece));
  }
  conclude(peer.interview);
}

}  // namespace kadgate::fuzz

#endif  // KADGATE_TESTS_FUZZ_INTERVIEW_H_
