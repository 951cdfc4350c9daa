// Recursive Length Prefix, Ethereum's encoding of byte strings and lists. Neither class allocates.

#ifndef KADGATE_WIRE_RLP_H_
#define KADGATE_WIRE_RLP_H_

#include "base/bytes.h"

namespace kadgate::wire {

// Reads items in turn, and accepts only their canonical form. After a failure ok() stays false and
// every read gives an empty value, so a decoder checks once, at its end.
class RlpReader {
 public:
  explicit RlpReader(ByteView items) : rest_(items) {}

  ByteView String();
  uint64_t Uint();

  // The items inside a list, for another reader.
  ByteView List();

  // One item of either kind, with its header. What is inside a list is not examined.
  ByteView Item();

  bool NextIsList() const { return !rest_.empty() && rest_[0] >= 0xc0; }
  ByteView rest() const { return rest_; }

  bool ok() const { return ok_; }
  bool more() const { return !rest_.empty(); }
  bool finished() const { return ok_ && rest_.empty(); }

 private:
  ByteView Payload();
  ByteView Fail();

  ByteView rest_;
  bool ok_ = true;
};

// Appends items to a buffer as large as a packet. What does not fit makes ok() false.
class RlpWriter {
 public:
  static constexpr size_t kCapacity = 1280;

  RlpWriter& String(ByteView bytes);
  RlpWriter& Uint(uint64_t value);

  // A list of the items that are encoded, one after another, in `items`.
  RlpWriter& List(ByteView items);
  RlpWriter& ListHeader(size_t payload_size);

  // Bytes that are encoded already.
  RlpWriter& Raw(ByteView encoded);

  bool ok() const { return ok_; }
  ByteView bytes() const { return ByteView(buffer_).first(size_); }

 private:
  RlpWriter& Header(uint8_t base, size_t payload_size);

  ByteArray<kCapacity> buffer_;
  size_t size_ = 0;
  bool ok_ = true;
};

}  // namespace kadgate::wire

#endif  // KADGATE_WIRE_RLP_H_
