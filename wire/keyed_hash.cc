#include "wire/keyed_hash.h"

#include "absl/hash/hash.h"
#include "base/bytes.h"

namespace kadgate::wire {

// Where Abseil has a string_view of its own, it hands a std::string_view to std::hash, which has no
// key and in which anyone can make collisions.
size_t HashBytes(ByteView bytes) {
  return absl::Hash<absl::string_view>()({AsText(bytes).data(), bytes.size()});
}

}  // namespace kadgate::wire
