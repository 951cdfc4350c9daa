#include "ethereum/identify/libp2p.h"

#include "ethereum/identify/beacon_requests.h"

namespace kadgate::ethereum {
namespace {

constexpr uint32_t kIdentifyStream = 1;
constexpr uint32_t kGoodbyeStream = 3;

// Of the message Identify.
constexpr uint64_t kProtocolsField = 3;
constexpr uint64_t kAgentField = 6;

// Real peers open about five.
constexpr size_t kMaxInboundStreams = 32;

// Well within what a Noise message holds.
constexpr size_t kMostSealed = 16 << 10;

Bytes NoiseFrame(ByteView message) { return FieldWriter().Sized(2, message).Finish(); }

}  // namespace

bool IdentifyExchange::Step(StreamBuffer& input) {
  if (!muxer_) return ChooseMuxer(input);
  const auto frame = muxer_->Read(input);
  if (!frame) return false;
  if (frame->fatal) return Stop("it sent us away");
  Send(frame->reply);
  if (frame->inbound) ReadInbound(*frame->inbound, frame->data);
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
  answering_ = name().value_or("").starts_with("erigon/caplin");
  if (answering_) {
    for (const auto& [id, stream] : inbound_) ReadInbound(id, {});
    return true;
  }
  if (std::ranges::count(ProtobufField(*message, kProtocolsField), kGoodbyeProtocol, AsText) == 0) {
    return Stop();
  }
  Send(muxer_->Open(kGoodbyeStream, GoodbyeRequest()));
  Send(muxer_->Close(kGoodbyeStream));
  return true;
}

void IdentifyExchange::ReadInbound(uint32_t id, ByteView data) {
  if (inbound_.size() >= kMaxInboundStreams && !inbound_.contains(id)) return;
  std::optional<StreamBuffer>& stream = inbound_.try_emplace(id, std::in_place).first->second;
  if (!stream) return;
  stream->Append(data);
  if (!answering_) return;
  const auto proposal = FirstProposal(stream->pending());
  if (!proposal) return;
  // go-libp2p opens no Status stream until its own identify has ended, so the rest are reset.
  const auto response = StatusResponse(*proposal);
  Send(response ? muxer_->Respond(id, *response) : muxer_->Reset(id));
  stream.reset();
}

void IdentifyExchange::SendDisconnect() {
  if (muxer_) Send(muxer_->GoAway());
}

Libp2pNameProbe::Libp2pNameProbe(const crypto::PublicKey& peer, const crypto::PrivateKey& identity,
                                 crypto::Random& random)
    : peer_(peer), handshake_(identity, random) {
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
