// An execution client's name, from its RLPx Hello.

#ifndef KADGATE_ETHEREUM_IDENTIFY_RLPX_H_
#define KADGATE_ETHEREUM_IDENTIFY_RLPX_H_

#include "ethereum/identify/name_probe.h"
#include "ethereum/identify/rlpx_cipher.h"

namespace kadgate::ethereum {

// Most clients send their Hello straight after the handshake, and get a Disconnect in place of
// ours, so that they never take us for a peer. Besu sends nothing until it has read something, so a
// peer that stays silent does get a Hello.
class RlpxNameProbe final : public ClientNameProbe {
 public:
  RlpxNameProbe(const crypto::PublicKey& peer, const crypto::PrivateKey& identity,
                crypto::Random& random);

  void Prompt() override;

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
  bool sent_hello_ = false;
};

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_IDENTIFY_RLPX_H_
