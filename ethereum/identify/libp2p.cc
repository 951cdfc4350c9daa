#include "ethereum/identify/libp2p.h"

#include <bit>

namespace kadgate::ethereum {
namespace {

constexpr uint32_t kIdentifyStream = 1;
constexpr uint32_t kGoodbyeStream = 3;

// Of the message Identify.
constexpr uint64_t kProtocolsField = 3;
constexpr uint64_t kAgentField = 6;

constexpr std::string_view kGoodbyeProtocol = "/eth2/beacon_chain/req/goodbye/1/ssz_snappy";

// Well within what a Noise message holds.
constexpr size_t kMostSealed = 16 << 10;

// Snappy's framing has a CRC-32C, rotated and offset.
uint32_t MaskedCrc(ByteView data) {
  uint32_t crc = UINT32_MAX;
  for (const uint8_t byte : data) {
    crc ^= byte;
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ (crc % 2 == 1 ? 0x82f63b78 : 0);
  }
  return std::rotr(~crc, 15) + 0xa282ead8;
}

// Its size, then the reason "client shut down" in one uncompressed chunk.
Bytes GoodbyeRequest() {
  constexpr ByteArray<8> kReason = {1};
  ByteArray<4> crc;
  StoreBigEndian(MaskedCrc(kReason), crc);
  std::ranges::reverse(crc);
  FieldWriter request;
  request.Raw(Negotiation({kGoodbyeProtocol}).Opening()).Raw(Varint(kReason.size()));
  request.Raw(ByteArray<4>{0xff, 6}).Raw(AsBytes("sNaPpY"));
  return request.Raw(ByteArray<4>{1, crc.size() + kReason.size()}).Raw(crc).Raw(kReason).Finish();
}

Bytes NoiseFrame(ByteView message) { return FieldWriter().Sized(2, message).Finish(); }

}  // namespace

bool IdentifyExchange::Step(StreamBuffer& input) {
  if (!muxer_) return ChooseMuxer(input);
  const auto frame = muxer_->Read(input);
  if (!frame) return false;
  if (frame->fatal) return Stop("it sent us away");
  Send(frame->reply);
  if (frame->stream == kIdentifyStream && !name()) return ReadIdentify(*frame);
  return frame->stream != kGoodbyeStream || !frame->last || !name() || Stop();
}

bool IdentifyExchange::ChooseMuxer(StreamBuffer& input) {
  Send(muxers_.Read(input));
  if (muxers_.state() == Negotiation::State::kWaiting) return false;
  if (muxers_.state() == Negotiation::State::kFailed) return Stop("it has neither yamux nor mplex");
  muxer_ = Muxer::For(muxers_.protocol());
  Send(muxer_->Open(kIdentifyStream, identify_.Opening()));
  return true;
}

bool IdentifyExchange::ReadIdentify(const Muxer::Frame& frame) {
  stream_.Append(frame.data);
  identify_.Read(stream_);
  const auto message =
      identify_.state() == Negotiation::State::kAgreed ? TakeDelimited(stream_) : std::nullopt;
  if (!message) {
    const bool over = frame.last || identify_.state() == Negotiation::State::kFailed;
    return !over || Stop("it does not answer identify");
  }
  Send(muxer_->Close(kIdentifyStream));
  const auto names = ProtobufField(*message, kAgentField);
  Learn(names.empty() ? ByteView() : names.back());
  if (std::ranges::count(ProtobufField(*message, kProtocolsField), kGoodbyeProtocol, AsText) == 0) {
    return Stop();
  }
  Send(muxer_->Open(kGoodbyeStream, GoodbyeRequest()));
  Send(muxer_->Close(kGoodbyeStream));
  return true;
}

void IdentifyExchange::SendDisconnect() {
  if (muxer_) Send(muxer_->GoAway());
}

Libp2pNameProbe::Libp2pNameProbe(const crypto::PublicKey& peer, crypto::Random& random)
    : peer_(peer), handshake_(random) {
  Send(security_.Opening());
}

bool Libp2pNameProbe::Step(StreamBuffer& input) {
  if (security_.state() == Negotiation::State::kWaiting) {
    security_.Read(input);
    if (security_.state() == Negotiation::State::kWaiting) return false;
    if (security_.state() == Negotiation::State::kFailed) return Stop("it does not speak Noise");
    Send(NoiseFrame(handshake_.First()));
  }
  const auto message = input.Next(2);
  if (!message) return false;
  if (secured()) {
    const auto plain = inward_.Open(*message);
    if (!plain) return Stop("its frame is damaged");
    inner_.Receive(*plain);
    LearnFrom(inner_);
  } else {
    const auto third = handshake_.Answer(*message, peer_);
    if (!third.ok()) return Stop(std::string(third.status().message()));
    Send(NoiseFrame(*third));
    std::tie(outward_, inward_) = handshake_.Split();
    NoteSecured();
  }
  SendInner();
  return !inner_.ended() || Stop(inner_.fault());
}

void Libp2pNameProbe::SendDisconnect() {
  inner_.End("");
  if (secured()) SendInner();
}

void Libp2pNameProbe::SendInner() {
  const Bytes plain = inner_.TakeOutput();
  for (FieldReader rest(plain); !rest.done();) {
    Send(NoiseFrame(outward_.Seal(rest.Take(std::min(kMostSealed, rest.rest().size())))));
  }
}

}  // namespace kadgate::ethereum
