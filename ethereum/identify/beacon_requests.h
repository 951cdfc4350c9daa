// The two messages of a beacon node's request protocols that a visit needs.

#ifndef KADGATE_ETHEREUM_IDENTIFY_BEACON_REQUESTS_H_
#define KADGATE_ETHEREUM_IDENTIFY_BEACON_REQUESTS_H_

#include "base/fields.h"

namespace kadgate::ethereum {

inline constexpr std::string_view kGoodbyeProtocol = "/eth2/beacon_chain/req/goodbye/1/ssz_snappy";

// All that we send on a Goodbye stream. Its reason is "client shut down": Teku bans for others.
Bytes GoodbyeRequest();

// All that we send on a Status stream: zeros, which say that we are on no chain. `proposal` is the
// peer's line of multistream-select. Nothing if it is for another protocol.
std::optional<Bytes> StatusResponse(ByteView proposal);

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_IDENTIFY_BEACON_REQUESTS_H_
