#include <charconv>

#include "wire/record.h"
#include "wire/rlp.h"

namespace kadgate {
namespace {

bool IsCanonical(ByteView items) {
  wire::RlpReader reader(items);
  while (reader.more()) {
    if (!reader.NextIsList()) {
      reader.String();
    } else if (!IsCanonical(reader.List())) {
      return false;
    }
  }
  return reader.ok();
}

}  // namespace

RecordValue RecordValue::FromBytes(ByteView bytes) { return RecordValue(wire::StringValue(bytes)); }

RecordValue RecordValue::FromText(std::string_view text) { return FromBytes(AsBytes(text)); }

RecordValue RecordValue::FromInteger(uint64_t number) {
  return RecordValue(wire::UintValue(number));
}

RecordValue RecordValue::FromList(const std::vector<RecordValue>& items) {
  Bytes encoded;
  for (const RecordValue& item : items) {
    encoded.insert(encoded.end(), item.rlp_.begin(), item.rlp_.end());
  }
  return RecordValue(wire::ListValue(encoded));
}

absl::StatusOr<RecordValue> RecordValue::FromRlp(ByteView encoded) {
  if (encoded.size() > wire::kMaxRecordSize) {
    return absl::InvalidArgumentError("the value is longer than 300 bytes");
  }
  wire::RlpReader reader(encoded);
  reader.Item();
  if (reader.finished() && IsCanonical(encoded)) return RecordValue(ToBytes(encoded));
  return absl::InvalidArgumentError("the value is not one item in canonical RLP");
}

absl::StatusOr<RecordValue> RecordValue::Parse(std::string_view text) {
  if (text.starts_with("text:")) return FromText(text.substr(5));
  if (text.starts_with("int:")) {
    uint64_t number = 0;
    const char* end = text.data() + text.size();
    const auto read = std::from_chars(text.data() + 4, end, number);
    if (read.ec == std::errc() && read.ptr == end) return FromInteger(number);
    return absl::InvalidArgumentError("int: takes a decimal number from 0 to 2^64 - 1");
  }
  const bool is_rlp = text.starts_with("rlp:");
  const auto bytes = FromHex(text.substr(is_rlp ? 4 : 0));
  if (bytes) return is_rlp ? FromRlp(*bytes) : FromBytes(*bytes);
  return absl::InvalidArgumentError(
      "the value is not HEX with an even number of digits, rlp:HEX, int:N or text:TEXT");
}

}  // namespace kadgate
