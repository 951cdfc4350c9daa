// What the fuzz targets of both probes share.

#ifndef KADGATE_TESTS_FUZZ_NAME_PROBE_H_
#define KADGATE_TESTS_FUZZ_NAME_PROBE_H_

#include "bench/sim/network.h"
#include "tests/ethereum/support/name_server.h"
#include "tests/fuzz/driver.h"

namespace kadgate::fuzz {

// Where the data goes: onto the wire, into the handshake, or into frames after a good handshake.
enum Depth : uint8_t { kWire, kHandshake, kFrames, kDepths };

template <typename Responder>
void RunNameProbe(uint8_t mode, ByteView data) {
  constexpr size_t kMostSealed = 60'000;
  if (data.size() > kMostSealed) return;
  sim::SeededRandom random(1);
  const auto key = crypto::PrivateKey::Generate(random);
  const auto conclude = [](ethereum::ClientNameProbe& probe) {
    probe.End("the end");
    const std::string name = probe.name().value_or("");
    Expect(std::ranges::all_of(name, [](char c) { return c >= ' ' && c <= '~'; }),
           "a printable name");
    Expect(probe.name().has_value() == probe.fault().empty(), "a name or a fault");
  };
  if (mode % kDepths == kWire) {
    decltype(Responder::probe) probe(key.public_key(), crypto::PrivateKey::Generate(random),
                                     random);
    for (const Bytes& piece : Pieces(data)) probe.Receive(piece);
    Expect(!probe.name(), "no name without the key");
    return conclude(probe);
  }
  const bool in_handshake = mode % kDepths == kHandshake;
  Responder peer(key, random, in_handshake ? std::optional(ToBytes(data)) : std::nullopt);
  if (mode / kDepths % 2 == 1) peer.probe.Prompt();
  for (const Bytes& piece : Pieces(in_handshake ? ByteView() : data)) {
    peer.probe.Receive(peer.Frame(piece));
  }
  conclude(peer.probe);
}

}  // namespace kadgate::fuzz

#endif  // KADGATE_TESTS_FUZZ_NAME_PROBE_H_
