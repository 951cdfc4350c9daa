// What a survey of a network wants to know of a node, in few enough words to count by.

#ifndef KADGATE_ETHEREUM_PROFILE_H_
#define KADGATE_ETHEREUM_PROFILE_H_

#include "kadgate/record.h"

namespace kadgate::ethereum {

// Each is printable ASCII, and empty where the node does not say.
struct Profile {
  // `agent` is the name from a probe, if there was one. It goes before the entry `client`.
  static Profile Of(const Record& record, std::string_view agent);

  std::string network;    // "eth2:DIGEST" or "eth:HASH".
  std::string chain;      // "mainnet", for a network that we know.
  std::string fork;       // "fulu", likewise.
  std::string next_fork;  // "epoch 411392", "block 1150000" or "2025-12-03 21:49:11 UTC".
  std::string client;     // In lower case: "geth".
  std::string version;    // "1.17.10".
};

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_PROFILE_H_
