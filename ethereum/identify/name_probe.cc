#include "ethereum/identify/name_probe.h"

#include "ethereum/identify/libp2p.h"
#include "ethereum/identify/rlpx.h"
#include "wire/record.h"

namespace kadgate::ethereum {

void ClientNameProbe::Receive(ByteView bytes) {
  received_ += bytes.size();
  if (received_ > kMaxInput) End("it sent too much");
  if (ended_) return;
  input_.Append(bytes);
  while (!ended_ && Step(input_)) {
  }
}

void ClientNameProbe::End(const std::string& cause) {
  if (std::exchange(ended_, true)) return;
  if (!name_) fault_ = cause;
  SendDisconnect();
}

std::vector<NameProtocol> NameProtocolsOf(const Record& record) {
  const auto has_any = [&](std::initializer_list<std::string_view> keys) {
    return std::ranges::any_of(keys, [&](std::string_view key) {
      return !wire::FindEntry(record.encoded(), key).empty();
    });
  };
  const bool rlpx = has_any({"eth", "snap", "opel"});
  const bool libp2p = has_any({"eth2", "opstack", "waku2"});
  if (rlpx == libp2p) return {NameProtocol::kRlpx, NameProtocol::kLibp2p};
  return {rlpx ? NameProtocol::kRlpx : NameProtocol::kLibp2p};
}

std::unique_ptr<ClientNameProbe> BeginNameProbe(NameProtocol protocol, const Record& record,
                                                const crypto::PrivateKey& identity,
                                                crypto::Random& random) {
  const crypto::PublicKey key = wire::UnverifiedRecord(record).key();
  if (protocol == NameProtocol::kRlpx)
    return std::make_unique<RlpxNameProbe>(key, identity, random);
  return std::make_unique<Libp2pNameProbe>(key, identity, random);
}

}  // namespace kadgate::ethereum
