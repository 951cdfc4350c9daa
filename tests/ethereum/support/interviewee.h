// The other side of an interview, which gets through the encryption and then says whatever it is
// given. It is for bad input: tests/interop/test_identify.py has the real peers.

#ifndef KADGATE_TESTS_ETHEREUM_SUPPORT_INTERVIEWEE_H_
#define KADGATE_TESTS_ETHEREUM_SUPPORT_INTERVIEWEE_H_

#include "ethereum/identify/libp2p.h"
#include "ethereum/identify/rlpx.h"

namespace kadgate::test {

class RlpxInterviewee {
 public:
  // With `ack`, that is what its handshake holds.
  RlpxInterviewee(const crypto::PrivateKey& key, crypto::Random& random,
                  const std::optional<Bytes>& ack = std::nullopt);

  Bytes Frame(ByteView message) { return outward_.value().Seal(message); }
  static Bytes Hello(std::string_view name, const crypto::PublicKey& key);

  ethereum::RlpxInterview interview;

 private:
  std::optional<ethereum::FrameCipher> outward_;
};

class Libp2pInterviewee {
 public:
  // With `proof`, that is its handshake's payload.
  Libp2pInterviewee(const crypto::PrivateKey& key, crypto::Random& random,
                    const std::optional<Bytes>& proof = std::nullopt);

  Bytes Frame(ByteView plain) { return FieldWriter().Sized(2, outward_.Seal(plain)).Finish(); }

  // All that it says under Noise, to tell that name through that muxer.
  static Bytes Identify(std::string_view name, bool yamux, bool takes_goodbye = false);

  ethereum::Libp2pInterview interview;

 private:
  ethereum::NoiseCipher outward_;
};

}  // namespace kadgate::test

#endif  // KADGATE_TESTS_ETHEREUM_SUPPORT_INTERVIEWEE_H_
