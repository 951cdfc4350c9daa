// The file of addresses that peers reported, each with the place at which that was. See
// docs/storage.md.

#ifndef KADGATE_IO_LEARNED_ADDRESSES_H_
#define KADGATE_IO_LEARNED_ADDRESSES_H_

#include "dht/config.h"

namespace kadgate::io {

// By the endpoint that the node listened on.
using LearnedAddresses = std::map<Endpoint, dht::LearnedAddress>;

// Whatever cannot be read is learned again within seconds, so that is no error.
LearnedAddresses LoadLearnedAddresses(const std::string& path);
absl::Status SaveLearnedAddresses(const std::string& path, const LearnedAddresses& addresses);

}  // namespace kadgate::io

#endif  // KADGATE_IO_LEARNED_ADDRESSES_H_
