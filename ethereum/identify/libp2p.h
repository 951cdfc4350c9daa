// A consensus client's name, from libp2p's identify.

#ifndef KADGATE_ETHEREUM_IDENTIFY_LIBP2P_H_
#define KADGATE_ETHEREUM_IDENTIFY_LIBP2P_H_

#include <map>

#include "ethereum/identify/multistream.h"
#include "ethereum/identify/muxer.h"
#include "ethereum/identify/name_probe.h"
#include "ethereum/identify/noise.h"

namespace kadgate::ethereum {

// What is said under Noise: the choice of a muxer, identify, and a beacon node's Goodbye.
//
// The peer's own streams are left unanswered, since Lighthouse and Grandine ban a peer that refuses
// Status, Ping or MetaData, and we are gone before they time out. Caplin is the exception. It bans
// after a few Status requests without an answer, and just hangs up on a peer of another chain. So
// once the name is Caplin's, it is told that we are on none.
class IdentifyExchange final : public ClientNameProbe {
 public:
  IdentifyExchange() { Send(muxers_.Opening()); }

 private:
  bool Step(StreamBuffer& input) override;
  void SendDisconnect() override;
  bool ChooseMuxer(StreamBuffer& input);
  bool ReadIdentify(const Muxer::Frame& frame);
  void ReadInbound(uint32_t id, ByteView data);

  Negotiation muxers_{{Muxer::kYamux, Muxer::kMplex}};
  Negotiation identify_{{"/ipfs/id/1.0.0"}};
  std::unique_ptr<Muxer> muxer_;
  StreamBuffer stream_;
  std::map<uint32_t, std::optional<StreamBuffer>> inbound_;  // Nothing once it is answered.
  bool answering_ = false;
};

class Libp2pNameProbe final : public ClientNameProbe {
 public:
  Libp2pNameProbe(const crypto::PublicKey& peer, const crypto::PrivateKey& identity,
                  crypto::Random& random);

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
