// An execution client's name, from its RLPx Hello.

#ifndef KADGATE_ETHEREUM_IDENTIFY_RLPX_H_
#define KADGATE_ETHEREUM_IDENTIFY_RLPX_H_

#include "ethereum/identify/name_probe.h"
#include "ethereum/identify/rlpx_cipher.h"

namespace kadgate::ethereum {

class RlpxNameProbe final : public ClientNameProbe {
 public:
  RlpxNameProbe(const crypto::PublicKey& peer, crypto::Random& random);

 private:
  bool Step(StreamBuffer& input) override;
  bool ReadAck(StreamBuffer& input);
  void ReadMessage(ByteView message);

  const crypto::PublicKey peer_;
  const crypto::PrivateKey key_;
  const crypto::PrivateKey ephemeral_;
  const crypto::Hash nonce_;
  Bytes auth_;
  std::optional<FrameCipher> outward_;
  std::optional<FrameCipher> inward_;
  std::optional<size_t> announced_;
};

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_IDENTIFY_RLPX_H_
