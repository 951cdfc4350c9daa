#include "ethereum/identify/multistream.h"

#include "ethereum/libp2p.h"

namespace kadgate::ethereum {
namespace {

constexpr std::string_view kMultistream = "/multistream/1.0.0";

Bytes Line(std::string_view text) { return Delimited(AsBytes(std::string(text) + "\n")); }

bool IsLine(ByteView message, std::string_view text) {
  return AsText(message) == std::string(text) + "\n";
}

std::optional<ByteView> CutDelimited(ByteView& rest) {
  const auto size = TakeVarint(rest);
  if (!size || *size > rest.size()) return std::nullopt;
  return std::exchange(rest, rest.subspan(*size)).first(*size);
}

}  // namespace

Bytes Varint(uint64_t number) {
  Bytes bytes;
  for (; number >= 0x80; number >>= 7) bytes.push_back(number | 0x80);
  bytes.push_back(number);
  return bytes;
}

Bytes Delimited(ByteView message) {
  return FieldWriter().Raw(Varint(message.size())).Raw(message).Finish();
}

std::optional<ByteView> TakeDelimited(StreamBuffer& input) {
  ByteView rest = input.pending();
  const auto message = CutDelimited(rest);
  if (!message) return std::nullopt;
  return input.Take(input.pending().size() - rest.size()).last(message->size());
}

std::optional<ByteView> FirstProposal(ByteView stream) {
  return CutDelimited(stream) ? CutDelimited(stream) : std::nullopt;
}

std::vector<ByteView> ProtobufField(ByteView message, uint64_t number) {
  enum : uint8_t { kNumber = 0, kEightBytes = 1, kSized = 2, kFourBytes = 5 };
  std::vector<ByteView> values;
  while (const auto tag = TakeVarint(message)) {
    const uint64_t kind = *tag & 7;
    std::optional<uint64_t> size;
    if (kind == kNumber && TakeVarint(message)) size = 0;
    if (kind == kEightBytes || kind == kFourBytes) size = kind == kEightBytes ? 8 : 4;
    if (kind == kSized) size = TakeVarint(message);
    if (!size || *size > message.size()) break;
    if (kind == kSized && *tag >> 3 == number) values.push_back(message.first(*size));
    message = message.subspan(*size);
  }
  return values;
}

Bytes Negotiation::Opening() const {
  return FieldWriter().Raw(Line(kMultistream)).Raw(Line(protocol())).Finish();
}

Bytes Negotiation::Read(StreamBuffer& input) {
  FieldWriter output;
  while (state_ == State::kWaiting) {
    const auto answer = TakeDelimited(input);
    if (!answer) break;
    if (!std::exchange(greeted_, true)) {
      if (!IsLine(*answer, kMultistream)) state_ = State::kFailed;
    } else if (IsLine(*answer, "na") && offers_.size() > 1) {
      offers_.erase(offers_.begin());
      output.Raw(Line(protocol()));
    } else {
      state_ = IsLine(*answer, protocol()) ? State::kAgreed : State::kFailed;
    }
  }
  return output.Finish();
}

}  // namespace kadgate::ethereum
