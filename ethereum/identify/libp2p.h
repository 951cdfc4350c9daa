// A consensus client's name, from libp2p's identify.

#ifndef KADGATE_ETHEREUM_IDENTIFY_LIBP2P_H_
#define KADGATE_ETHEREUM_IDENTIFY_LIBP2P_H_

#include "ethereum/identify/multistream.h"
#include "ethereum/identify/muxer.h"
#include "ethereum/identify/name_probe.h"
#include "ethereum/identify/noise.h"

namespace kadgate::ethereum {

// What is said under Noise: the choice of a muxer, identify, and a beacon node's Goodbye.
class IdentifyExchange final : public ClientNameProbe {
 public:
  IdentifyExchange() { Send(muxers_.Opening()); }

 private:
  bool Step(StreamBuffer& input) override;
  void SendDisconnect() override;
  bool ChooseMuxer(StreamBuffer& input);
  bool ReadIdentify(const Muxer::Frame& frame);

  Negotiation muxers_{{Muxer::kYamux, Muxer::kMplex}};
  Negotiation identify_{{"/ipfs/id/1.0.0"}};
  std::unique_ptr<Muxer> muxer_;
  StreamBuffer stream_;
};

class Libp2pNameProbe final : public ClientNameProbe {
 public:
  Libp2pNameProbe(const crypto::PublicKey& peer, crypto::Random& random);

 private:
  bool Step(StreamBuffer& input) override;
  void SendDisconnect() override;
  void SendInner();

  const crypto::PublicKey peer_;
  Negotiation security_{{"/noise"}};
  NoiseHandshake handshake_;
  NoiseCipher outward_;
  NoiseCipher inward_;
  IdentifyExchange inner_;
};

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_IDENTIFY_LIBP2P_H_
