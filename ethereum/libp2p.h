// What libp2p calls a node and its addresses.

#ifndef KADGATE_ETHEREUM_LIBP2P_H_
#define KADGATE_ETHEREUM_LIBP2P_H_

#include "wire/enode.h"

namespace kadgate::ethereum {

// "16Uiu2...".
std::string PeerIdOf(const crypto::PublicKey& key);

// One for each TCP and QUIC endpoint in the record, as "/ip4/192.0.2.1/tcp/9000/p2p/16Uiu2...".
std::vector<std::string> MultiaddrsOf(const Record& record);

// The node that "/ip4/192.0.2.1/udp/9000/p2p/16Uiu2..." names. The host may be under ip4, ip6, dns,
// dns4 or dns6. A TCP port is taken to be the discovery port too, as it is in most clients.
absl::StatusOr<wire::NodeUrl> ParseMultiaddr(std::string_view text);

// The text form of a binary multiaddr. Nothing if it is malformed or has a rare protocol in it.
std::optional<std::string> MultiaddrText(ByteView binary);

// Takes an unsigned LEB128 number off the front of `bytes`.
std::optional<uint64_t> TakeVarint(ByteView& bytes);

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_LIBP2P_H_
