// The reader of a consensus client's name.

#include "tests/fuzz/name_probe.h"

namespace kadgate::fuzz {

void Run(uint8_t mode, ByteView data) { RunNameProbe<test::Libp2pResponder>(mode, data); }

std::vector<Bytes> Seeds() {
  sim::SeededRandom random(1);
  const auto key = crypto::PrivateKey::Generate(random);
  const ethereum::Negotiation status({"/eth2/beacon_chain/req/status/1/ssz_snappy"});
  return {InputOfPieces(kWire, {ethereum::Negotiation({"/noise"}).Opening(),
                                FieldWriter().Sized(2, random.Array<200>()).Finish()}),
          Input(kHandshake, ethereum::NoiseProof(key, random.Array<32>())),
          Input(kFrames, test::Libp2pResponder::Identify("Prysm/v1.0.0", true, true)),
          InputOfPieces(kFrames,
                        {test::Libp2pResponder::Identify("erigon/caplin", true),
                         ethereum::Muxer::For(ethereum::Muxer::kYamux)->Open(2, status.Opening())}),
          Input(kFrames, test::Libp2pResponder::Identify("nimbus", false, true))};
}

}  // namespace kadgate::fuzz
