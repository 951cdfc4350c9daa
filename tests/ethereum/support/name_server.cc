#include "tests/ethereum/support/name_server.h"

#include "wire/rlp.h"

namespace kadgate::test {
namespace {

using ethereum::Delimited;
using ethereum::Negotiation;

}  // namespace

RlpxResponder::RlpxResponder(const crypto::PrivateKey& key, crypto::Random& random,
                             const std::optional<Bytes>& ack)
    : probe(key.public_key(), crypto::PrivateKey::Generate(random), random) {
  const Bytes auth = ethereum::OpenHandshake(key, probe.TakeOutput()).value();
  wire::RlpReader fields(wire::RlpReader(auth).List());
  const auto signature = ToArray<65>(fields.String());
  const auto caller = ethereum::KeyAt(fields.String()).value();
  const auto their_nonce = ToArray<32>(fields.String());
  const auto their_ephemeral = crypto::PublicKey::Recover(
      ethereum::Xor(ethereum::SharedSecret(key, caller), their_nonce), signature);

  const auto ephemeral = crypto::PrivateKey::Generate(random);
  const auto nonce = random.Array<32>();
  wire::RlpWriter ours;
  ours.String(ephemeral.public_key().Coordinates()).String(nonce).Uint(4);
  const Bytes sealed = ethereum::SealHandshake(
      caller, ack.value_or(ToBytes(wire::RlpWriter().List(ours.bytes()).bytes())), random);
  outward_.emplace(
      ethereum::FrameCipher::Secrets::From(
          ethereum::SharedSecret(ephemeral, their_ephemeral.value()), their_nonce, nonce),
      their_nonce, sealed);
  probe.Receive(sealed);
}

Bytes RlpxResponder::Hello(std::string_view name, const crypto::PublicKey& key) {
  wire::RlpWriter fields;
  fields.Uint(5).String(AsBytes(name)).List({}).Uint(0).String(key.Coordinates());
  return ToBytes(wire::RlpWriter().Uint(0).List(fields.bytes()).bytes());
}

Libp2pResponder::Libp2pResponder(const crypto::PrivateKey& key, crypto::Random& random,
                                 const std::optional<Bytes>& proof)
    : probe(key.public_key(), crypto::PrivateKey::Generate(random), random) {
  probe.Receive(probe.TakeOutput());  // An echo agrees to Noise.
  const auto theirs = ToArray<32>(ByteView(probe.TakeOutput()).subspan(2));
  const crypto::X25519Key ephemeral(random);
  const crypto::X25519Key fixed(random);
  ethereum::NoiseTranscript transcript;
  transcript.MixHash(theirs);
  transcript.MixHash({});
  transcript.MixHash(ephemeral.public_key());
  transcript.MixKey(ephemeral.Agree(theirs));
  FieldWriter second;
  second.Raw(ephemeral.public_key()).Raw(transcript.Seal(fixed.public_key()));
  transcript.MixKey(fixed.Agree(theirs));
  second.Raw(transcript.Seal(proof.value_or(ethereum::NoiseProof(key, fixed.public_key()))));
  probe.Receive(FieldWriter().Sized(2, second.Finish()).Finish());
  if (probe.ended()) return;

  const Bytes third = probe.TakeOutput();
  const Bytes their_static = transcript.Open(ByteView(third).subspan(2, 48)).value();
  transcript.MixKey(ephemeral.Agree(ToArray<32>(their_static)));
  outward_ = transcript.Split().second;
}

Bytes Libp2pResponder::Identify(std::string_view name, bool yamux, bool takes_goodbye) {
  FieldWriter message;
  if (takes_goodbye) {
    message.Number(1, 0x1a).Text(1, "/eth2/beacon_chain/req/goodbye/1/ssz_snappy");
  }
  message.Number(1, 0x32).Raw(Delimited(AsBytes(name)));
  const Bytes stream = FieldWriter()
                           .Raw(Negotiation({"/ipfs/id/1.0.0"}).Opening())
                           .Raw(Delimited(message.Finish()))
                           .Finish();
  FieldWriter all;
  all.Raw(Negotiation({yamux ? "/yamux/1.0.0" : "na"}).Opening());
  if (yamux) return all.Number(4, 2).Number(4, 1).Sized(4, stream).Finish();
  return all.Text(1, "/mplex/6.7.0\n").Number(1, 1 << 3 | 1).Raw(Delimited(stream)).Finish();
}

}  // namespace kadgate::test
