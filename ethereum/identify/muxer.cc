#include "ethereum/identify/muxer.h"

#include "ethereum/identify/multistream.h"
#include "ethereum/libp2p.h"

namespace kadgate::ethereum {
namespace {

// A probe reads less than one window, so it never has to grant more.
class Yamux final : public Muxer {
 public:
  Bytes Open(uint32_t stream, ByteView data) const override {
    return FieldWriter().Raw(Header(kData, kSyn, stream, data.size())).Raw(data).Finish();
  }
  Bytes Close(uint32_t stream) const override { return Header(kWindow, kFin, stream, 0); }
  Bytes GoAway() const override { return Header(kGoAway, 0, 0, 0); }
  Bytes Respond(uint32_t inbound, ByteView data) const override {
    return FieldWriter()
        .Raw(Header(kData, kAck, inbound, data.size()))
        .Raw(data)
        .Raw(Close(inbound))
        .Finish();
  }
  Bytes Reset(uint32_t inbound) const override { return Header(kWindow, kReset, inbound, 0); }

  std::optional<Frame> Read(StreamBuffer& input) const override {
    FieldReader fields(input.pending());
    const uint64_t version = fields.Number(1);
    const uint64_t type = fields.Number(1);
    const uint64_t flags = fields.Number(2);
    const uint64_t stream = fields.Number(4);
    const uint64_t length = fields.Number(4);
    if (fields.ok() && (version != 0 || type >= kGoAway)) return Frame{.fatal = true};
    Frame frame{.data = fields.Take(type == kData ? length : 0),
                .last = (flags & (kFin | kReset)) != 0};
    if (!fields.ok()) return std::nullopt;
    input.Take(input.pending().size() - fields.rest().size());
    if (type != kPing) (stream % 2 == 1 ? frame.stream : frame.inbound) = stream;
    if (type == kPing && (flags & kSyn) != 0) frame.reply = Header(kPing, kAck, 0, length);
    return frame;
  }

 private:
  enum Type : uint8_t { kData, kWindow, kPing, kGoAway };
  enum Flag : uint8_t { kSyn = 1, kAck = 2, kFin = 4, kReset = 8 };

  static Bytes Header(Type type, uint16_t flags, uint32_t stream, uint32_t length) {
    return FieldWriter()
        .Number(2, type)
        .Number(2, flags)
        .Number(4, stream)
        .Number(4, length)
        .Finish();
  }
};

class Mplex final : public Muxer {
 public:
  Bytes Open(uint32_t stream, ByteView data) const override {
    return FieldWriter()
        .Raw(Make(stream, kNew, {}))
        .Raw(Make(stream, kInitiatorData, data))
        .Finish();
  }
  Bytes Close(uint32_t stream) const override { return Make(stream, kInitiatorClose, {}); }
  Bytes GoAway() const override { return {}; }
  Bytes Respond(uint32_t inbound, ByteView data) const override {
    return FieldWriter()
        .Raw(Make(inbound, kReceiverData, data))
        .Raw(Make(inbound, kReceiverClose, {}))
        .Finish();
  }
  Bytes Reset(uint32_t inbound) const override { return Make(inbound, kReceiverReset, {}); }

  std::optional<Frame> Read(StreamBuffer& input) const override {
    ByteView rest = input.pending();
    const auto header = TakeVarint(rest);
    const auto size = TakeVarint(rest);
    if (!header || !size || *size > rest.size()) return std::nullopt;
    input.Take(input.pending().size() - rest.size() + *size);
    const uint64_t flag = *header & 7;
    if (flag == kReceiverData) return Frame{.stream = *header >> 3, .data = rest.first(*size)};
    if (flag == kReceiverClose || flag == kReceiverReset) {
      return Frame{.stream = *header >> 3, .last = true};
    }
    if (flag == kInitiatorData) return Frame{.inbound = *header >> 3, .data = rest.first(*size)};
    return Frame();
  }

 private:
  // The initiator is the side that has opened the stream.
  enum Flag : uint8_t {
    kNew,
    kReceiverData,
    kInitiatorData,
    kReceiverClose,
    kInitiatorClose,
    kReceiverReset
  };

  static Bytes Make(uint32_t stream, Flag flag, ByteView data) {
    return FieldWriter().Raw(Varint(uint64_t{stream} << 3 | flag)).Raw(Delimited(data)).Finish();
  }
};

}  // namespace

std::unique_ptr<Muxer> Muxer::For(std::string_view protocol) {
  if (protocol == kYamux) return std::make_unique<Yamux>();
  return std::make_unique<Mplex>();
}

}  // namespace kadgate::ethereum
