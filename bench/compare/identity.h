// Repeatable keys, and records like those of real networks.

#ifndef KADGATE_BENCH_COMPARE_IDENTITY_H_
#define KADGATE_BENCH_COMPARE_IDENTITY_H_

#include "wire/record.h"

namespace kadgate::compare {

crypto::PrivateKey NumberedKey(std::string_view series, uint64_t number);

// With a beacon node's entries, and no address.
Record TypicalRecord(const crypto::PrivateKey& key);

// From 134 bytes, the least with an address, to 300. The key decides.
Record RecordOfAnySize(const crypto::PrivateKey& key, const Endpoint& endpoint);

}  // namespace kadgate::compare

#endif  // KADGATE_BENCH_COMPARE_IDENTITY_H_
