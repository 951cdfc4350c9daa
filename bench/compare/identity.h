// Repeatable keys, and records as large as those on Ethereum's consensus network.

#ifndef KADGATE_BENCH_COMPARE_IDENTITY_H_
#define KADGATE_BENCH_COMPARE_IDENTITY_H_

#include "wire/record.h"

namespace kadgate::compare {

crypto::PrivateKey NumberedKey(std::string_view series, uint64_t number);

// About 190 bytes with an IPv4 endpoint.
Record TypicalRecord(const crypto::PrivateKey& key, const std::optional<Endpoint>& endpoint);

// The entries of TypicalRecord beside its key and endpoint.
wire::RecordEntries TypicalEntries();

}  // namespace kadgate::compare

#endif  // KADGATE_BENCH_COMPARE_IDENTITY_H_
