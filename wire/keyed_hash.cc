#include "wire/keyed_hash.h"

#include "absl/hash/hash.h"
#include "crypto/bytes.h"

namespace kadgate::wire {

size_t HashBytes(ByteView bytes) { return absl::Hash<std::string_view>()(AsText(bytes)); }

}  // namespace kadgate::wire
