// The other side of a probe, which gets through the encryption and then says whatever it is
// given. It is for bad input: tests/interop/test_identify.py has the real peers.

#ifndef KADGATE_TESTS_ETHEREUM_SUPPORT_NAME_SERVER_H_
#define KADGATE_TESTS_ETHEREUM_SUPPORT_NAME_SERVER_H_

#include "ethereum/identify/libp2p.h"
#include "ethereum/identify/rlpx.h"

namespace kadgate::test {

class RlpxResponder {
 public:
  // With `ack`, that is what its handshake holds.
  RlpxResponder(const crypto::PrivateKey& key, crypto::Random& random,
                const std::optional<Bytes>& ack = std::nullopt);

  Bytes Frame(ByteView message) { return outward_.value().Seal(message); }
  static Bytes Hello(std::string_view name, const crypto::PublicKey& key);

  ethereum::RlpxNameProbe probe;

 private:
  std::optional<ethereum::FrameCipher> outward_;
};

class Libp2pResponder {
 public:
  // With `proof`, that is its handshake's payload.
  Libp2pResponder(const crypto::PrivateKey& key, crypto::Random& random,
                  const std::optional<Bytes>& proof = std::nullopt);

  Bytes Frame(ByteView plain) { return FieldWriter().Sized(2, outward_.Seal(plain)).Finish(); }

  // All that it says under Noise, to tell that name through that muxer.
  static Bytes Identify(std::string_view name, bool yamux, bool takes_goodbye = false);

  ethereum::Libp2pNameProbe probe;

 private:
  ethereum::NoiseCipher outward_;
};

}  // namespace kadgate::test

#endif  // KADGATE_TESTS_ETHEREUM_SUPPORT_NAME_SERVER_H_
