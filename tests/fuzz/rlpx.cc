// The reader of an execution client's name.

#include "tests/fuzz/name_probe.h"
#include "wire/rlp.h"

namespace kadgate::fuzz {

void Run(uint8_t mode, ByteView data) { RunNameProbe<test::RlpxResponder>(mode, data); }

std::vector<Bytes> Seeds() {
  sim::SeededRandom random(1);
  const crypto::PublicKey key = crypto::PrivateKey::Generate(random).public_key();
  wire::RlpWriter ack;
  ack.String(key.Coordinates()).String(random.Array<32>()).Uint(4);
  return {Input(kWire, ethereum::SealHandshake(key, ack.bytes(), random)),
          Input(kHandshake, wire::RlpWriter().List(ack.bytes()).bytes()),
          Input(kFrames, test::RlpxResponder::Hello("Geth/v1.0.0", key)),
          Input(kFrames, Bytes{0x01, 0xc1, 0x04})};
}

}  // namespace kadgate::fuzz
