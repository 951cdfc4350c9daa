// The public networks, so that a digest or a fork hash can be given a name. A bootnode takes its
// forks from a network's folder and never from here, so a fork that is missing costs only a name.

#ifndef KADGATE_ETHEREUM_KNOWN_H_
#define KADGATE_ETHEREUM_KNOWN_H_

#include "ethereum/chain.h"

namespace kadgate::ethereum {

struct KnownChain : Chain {
  uint64_t chain_id;
};

// Mainnet, Sepolia and Hoodi, each with both layers.
const std::vector<KnownChain>& KnownChains();

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_KNOWN_H_
