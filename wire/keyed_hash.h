// Hashing for tables whose keys a peer chooses.

#ifndef KADGATE_WIRE_KEYED_HASH_H_
#define KADGATE_WIRE_KEYED_HASH_H_

#include <type_traits>

#include "kadgate/bytes.h"

namespace kadgate::wire {

// Differs from one process to the next, so nothing that must repeat may depend on its order.
size_t HashBytes(ByteView bytes);

// For any type without padding.
struct KeyedHash {
  template <typename T>
  requires std::has_unique_object_representations_v<T> size_t operator()(const T& value) const {
    return HashBytes({reinterpret_cast<const uint8_t*>(&value), sizeof value});
  }
};

}  // namespace kadgate::wire

#endif  // KADGATE_WIRE_KEYED_HASH_H_
