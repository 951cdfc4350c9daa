// libp2p's small encodings: messages after their length, protobuf fields, and multistream-select.

#ifndef KADGATE_ETHEREUM_IDENTIFY_MULTISTREAM_H_
#define KADGATE_ETHEREUM_IDENTIFY_MULTISTREAM_H_

#include "base/fields.h"

namespace kadgate::ethereum {

Bytes Varint(uint64_t number);
Bytes Delimited(ByteView message);

// The next message, once it is whole.
std::optional<ByteView> TakeDelimited(StreamBuffer& input);

// The values of a protobuf field that holds bytes, up to the first fault in the message.
std::vector<ByteView> ProtobufField(ByteView message, uint64_t number);

// The line after the greeting, with its line feed, once it is whole.
std::optional<ByteView> FirstProposal(ByteView stream);

// The side that proposes.
class Negotiation {
 public:
  enum class State : uint8_t { kWaiting, kAgreed, kFailed };

  // The protocols are tried in this order.
  explicit Negotiation(std::vector<std::string_view> offers) : offers_(std::move(offers)) {}

  Bytes Opening() const;

  // Takes the peer's answers off `input`, and returns what to send.
  Bytes Read(StreamBuffer& input);

  State state() const { return state_; }
  std::string_view protocol() const { return offers_.front(); }

 private:
  std::vector<std::string_view> offers_;
  State state_ = State::kWaiting;
  bool greeted_ = false;
};

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_IDENTIFY_MULTISTREAM_H_
