// The byte containers that the whole API uses.

#ifndef KADGATE_BYTES_H_
#define KADGATE_BYTES_H_

#include <cstdint>
#include <span>
#include <vector>

namespace kadgate {

using Bytes = std::vector<uint8_t>;

// Borrowed bytes. One that is passed to a callback is valid until the callback returns.
using ByteView = std::span<const uint8_t>;

}  // namespace kadgate

#endif  // KADGATE_BYTES_H_
