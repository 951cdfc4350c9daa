// As much of yamux and mplex as a side needs that opens and answers a few short streams.

#ifndef KADGATE_ETHEREUM_IDENTIFY_MUXER_H_
#define KADGATE_ETHEREUM_IDENTIFY_MUXER_H_

#include <memory>

#include "base/fields.h"

namespace kadgate::ethereum {

class Muxer {
 public:
  static constexpr std::string_view kYamux = "/yamux/1.0.0";
  static constexpr std::string_view kMplex = "/mplex/6.7.0";

  struct Frame {
    std::optional<uint32_t> stream;   // If it is one of ours. Their numbers are odd.
    std::optional<uint32_t> inbound;  // If the peer has opened it.
    ByteView data;
    bool last = false;  // The peer has closed or reset that stream.
    bool fatal = false;
    Bytes reply;
  };

  static std::unique_ptr<Muxer> For(std::string_view protocol);
  virtual ~Muxer() = default;

  // Each returns what to send.
  virtual Bytes Open(uint32_t stream, ByteView data) const = 0;
  virtual Bytes Close(uint32_t stream) const = 0;
  virtual Bytes GoAway() const = 0;

  // On a stream that the peer has opened. Each ends our side of it.
  virtual Bytes Respond(uint32_t inbound, ByteView data) const = 0;
  virtual Bytes Reset(uint32_t inbound) const = 0;

  // The next frame, once it is whole.
  virtual std::optional<Frame> Read(StreamBuffer& input) const = 0;
};

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_IDENTIFY_MUXER_H_
