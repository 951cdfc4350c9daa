#include "wire/rlp.h"

#include <bit>

namespace kadgate::wire {
namespace {

constexpr uint8_t kStringBase = 0x80;
constexpr uint8_t kListBase = 0xc0;
constexpr size_t kMaxShortSize = 55;  // Above this, the size follows the first byte.

ByteView WithoutLeadingZeros(uint64_t value, ByteArray<8>& buffer) {
  StoreBigEndian(value, buffer);
  return ByteView(buffer).last((std::bit_width(value) + 7) / 8);
}

}  // namespace

ByteView RlpReader::Fail() {
  ok_ = false;
  rest_ = {};
  return {};
}

ByteView RlpReader::Payload() {
  if (rest_.empty()) return Fail();
  const uint8_t first = rest_[0];
  size_t header = 0;
  uint64_t size = 1;
  if (first >= kStringBase) {
    header = 1;
    size = first - (first >= kListBase ? kListBase : kStringBase);
  }
  if (size > kMaxShortSize) {
    header += size - kMaxShortSize;
    if (header > rest_.size() || rest_[1] == 0) return Fail();
    size = LoadBigEndian(rest_.subspan(1, header - 1));
    if (size <= kMaxShortSize) return Fail();
  }
  if (size > rest_.size() - header) return Fail();
  const ByteView payload = rest_.subspan(header, size);
  if (first == kStringBase + 1 && payload[0] < kStringBase) return Fail();
  rest_ = rest_.subspan(header + size);
  return payload;
}

ByteView RlpReader::String() { return NextIsList() ? Fail() : Payload(); }

ByteView RlpReader::List() { return NextIsList() ? Payload() : Fail(); }

uint64_t RlpReader::Uint() {
  const ByteView bytes = String();
  const bool canonical = bytes.empty() || (bytes.size() <= 8 && bytes[0] != 0);
  return LoadBigEndian(canonical ? bytes : Fail());
}

ByteView RlpReader::Item() {
  const ByteView before = rest_;
  Payload();
  return ok_ ? before.first(before.size() - rest_.size()) : ByteView();
}

RlpWriter& RlpWriter::Raw(ByteView encoded) {
  ok_ = ok_ && encoded.size() <= kCapacity - size_;
  if (ok_) {
    std::copy(encoded.begin(), encoded.end(), buffer_.begin() + size_);
    size_ += encoded.size();
  }
  return *this;
}

RlpWriter& RlpWriter::Header(uint8_t base, size_t payload_size) {
  ByteArray<8> buffer;
  const bool is_short = payload_size <= kMaxShortSize;
  const ByteView size = is_short ? ByteView() : WithoutLeadingZeros(payload_size, buffer);
  const uint8_t first = base + (is_short ? payload_size : kMaxShortSize + size.size());
  return Raw({&first, 1}).Raw(size);
}

RlpWriter& RlpWriter::String(ByteView bytes) {
  if (bytes.size() != 1 || bytes[0] >= kStringBase) Header(kStringBase, bytes.size());
  return Raw(bytes);
}

RlpWriter& RlpWriter::Uint(uint64_t value) {
  ByteArray<8> buffer;
  return String(WithoutLeadingZeros(value, buffer));
}

RlpWriter& RlpWriter::ListHeader(size_t payload_size) { return Header(kListBase, payload_size); }

RlpWriter& RlpWriter::List(ByteView items) { return ListHeader(items.size()).Raw(items); }

}  // namespace kadgate::wire
