// Binary messages made of fixed-width big-endian numbers and runs of bytes.

#ifndef KADGATE_BASE_FIELDS_H_
#define KADGATE_BASE_FIELDS_H_

#include <utility>

#include "base/bytes.h"

namespace kadgate {

// Reading past the end gives zeros and empty runs, and clears ok(); check it once, afterwards.
class FieldReader {
 public:
  explicit FieldReader(ByteView bytes) : rest_(bytes) {}

  bool ok() const { return ok_; }
  bool done() const { return ok_ && rest_.empty(); }
  ByteView rest() const { return rest_; }

  ByteView Take(size_t size) {
    ok_ = ok_ && size <= rest_.size();
    return ok_ ? std::exchange(rest_, rest_.subspan(size)).first(size) : ByteView();
  }

  uint64_t Number(size_t width) { return LoadBigEndian(Take(width)); }

  // A run after its length.
  std::string_view Text(size_t length_width) { return AsText(Take(Number(length_width))); }

  template <size_t N>
  ByteArray<N> Array() {
    const ByteView bytes = Take(N);
    return ok_ ? ToArray<N>(bytes) : ByteArray<N>{};
  }

 private:
  ByteView rest_;
  bool ok_ = true;
};

class FieldWriter {
 public:
  FieldWriter& Raw(ByteView bytes) {
    bytes_.resize(bytes_.size() + bytes.size());
    std::ranges::copy_backward(bytes, bytes_.end());
    return *this;
  }

  FieldWriter& Number(size_t width, uint64_t value) {
    bytes_.resize(bytes_.size() + width);
    StoreBigEndian(value, std::span(bytes_).last(width));
    return *this;
  }

  // A run after its length, which must fit.
  FieldWriter& Sized(size_t length_width, ByteView bytes) {
    return Number(length_width, bytes.size()).Raw(bytes);
  }

  FieldWriter& Text(size_t length_width, std::string_view text) {
    return Sized(length_width, AsBytes(text));
  }

  Bytes Finish() { return std::move(bytes_); }

 private:
  Bytes bytes_;
};

// Bytes of a stream that wait to be cut into messages.
class StreamBuffer {
 public:
  void Append(ByteView bytes) {
    bytes_.erase(bytes_.begin(), bytes_.begin() + std::exchange(taken_, 0));
    bytes_.insert(bytes_.end(), bytes.begin(), bytes.end());
  }

  ByteView pending() const { return ByteView(bytes_).subspan(taken_); }

  // The views below stay valid until the next Append.
  ByteView Take(size_t size) {
    return ByteView(bytes_).subspan(std::exchange(taken_, taken_ + size), size);
  }

  // The length that the next message announces, or 0 until that has arrived.
  size_t Announced(size_t length_width) const {
    return FieldReader(pending()).Number(length_width);
  }

  // The next message without its length, once all of it has arrived.
  std::optional<ByteView> Next(size_t length_width) {
    const size_t size = length_width + Announced(length_width);
    if (pending().size() < size) return std::nullopt;
    return Take(size).subspan(length_width);
  }

 private:
  Bytes bytes_;
  size_t taken_ = 0;
};

}  // namespace kadgate

#endif  // KADGATE_BASE_FIELDS_H_
