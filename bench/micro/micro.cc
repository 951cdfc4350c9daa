// The primitives, the codec, the table and a whole lookup, with the real curve and no sockets.

#include <benchmark/benchmark.h>

#include "bench/sim/network.h"
#include "crypto/keccak.h"

namespace kadgate::bench {
namespace {

using benchmark::State;

template <typename Work>
void Repeat(State& state, Work work) {
  while (state.KeepRunning()) benchmark::DoNotOptimize(work());
}

// A settled network, made once.
sim::Network& Settled() {
  static const auto network = [] {
    auto made = std::make_unique<sim::Network>();
    made->lan_addresses = true;
    for (int i = 0; i < 2000; ++i) made->Add({.config = {.maintain_table = false}});
    made->FillTables();
    return made;
  }();
  return *network;
}

sim::Host& HostAt(size_t index) { return *Settled().hosts()[index]; }

const crypto::PrivateKey& KeyAt(size_t index) { return *HostAt(index).options.key; }

void MakeKey(State& state) {
  crypto::SystemRandom random;
  Repeat(state, [&] { return crypto::PrivateKey::Generate(random); });
}

void Sign(State& state) {
  Repeat(state, [&key = KeyAt(0)] { return key.Sign({1}); });
}

void Verify(State& state) {
  Repeat(state, [&key = KeyAt(0), signature = KeyAt(0).Sign({1})] {
    return key.public_key().Verify({1}, signature);
  });
}

void Ecdh(State& state) {
  Repeat(state, [&key = KeyAt(0), &other = KeyAt(1)] { return key.Ecdh(other.public_key()); });
}

void Decompress(State& state) {
  Repeat(state,
         [point = KeyAt(0).public_key().Compressed()] { return crypto::PublicKey::Parse(point); });
}

void Keccak64Bytes(State& state) {
  Repeat(state, [input = Bytes(64)] { return crypto::Keccak256({input}); });
}

void DeriveKeys(State& state) {
  Repeat(state, [] { return wire::DeriveKeys({}, {}, {}, wire::ChallengeData()); });
}

void Random24Bytes(State& state) {
  crypto::SystemRandom random;
  Repeat(state, [&] { return random.Array<24>(); });
}

void VerifyRecord(State& state) {
  Repeat(state, [record = HostAt(0).record()] { return Record::Decode(record.encoded()); });
}

void CachedRecord(State& state) {
  dht::RecordCache cache;
  Repeat(state,
         [&, record = HostAt(0).record()] { return cache.Parse(record.encoded())->Verify(); });
}

// Each packet is for another peer under another key, as on a busy node.
void EncodePacket(State& state) {
  wire::PacketCodec codec({}, wire::kDefaultProtocolId);
  const Bytes plaintext(state.range(0));
  uint8_t turn = 0;
  Repeat(state, [&] {
    ++turn;
    return codec.EncodeMessage({{turn}}, {}, {}, {turn}, plaintext);
  });
}

void DecodePacket(State& state) {
  wire::PacketCodec codec({}, wire::kDefaultProtocolId);
  const Bytes plaintext(state.range(0));
  const std::array<Bytes, 2> datagrams = {ToBytes(codec.EncodeMessage({}, {}, {}, {0}, plaintext)),
                                          ToBytes(codec.EncodeMessage({}, {}, {}, {1}, plaintext))};
  uint8_t turn = 0;
  Repeat(state, [&] {
    turn ^= 1;
    wire::Packet packet;
    codec.Decode(datagrams[turn], packet);
    return codec.Open(packet, {turn}).value();
  });
}

void TableFind(State& state) {
  dht::Table& table = HostAt(0).engine().table();
  Repeat(state, [&, id = HostAt(1).id()] { return table.Find(id); });
}

void TableClosest(State& state) {
  dht::Table& table = HostAt(0).engine().table();
  Repeat(state, [&] { return table.Closest(Settled().RandomId(), dht::kBucketSize); });
}

// The time includes the responders' work, and the handshakes on both sides.
void LookupAmong2000(State& state) {
  sim::Network& network = Settled();
  Repeat(state, [&] { return network.Lookup(network.RandomLiveHost(), network.RandomId()); });
}

BENCHMARK(MakeKey);
BENCHMARK(Sign);
BENCHMARK(Verify);
BENCHMARK(Ecdh);
BENCHMARK(Decompress);
BENCHMARK(Keccak64Bytes);
BENCHMARK(DeriveKeys);
BENCHMARK(Random24Bytes);
BENCHMARK(VerifyRecord);
BENCHMARK(CachedRecord);
BENCHMARK(EncodePacket)->Arg(20)->Arg(1100);
BENCHMARK(DecodePacket)->Arg(20)->Arg(1100);
BENCHMARK(TableFind);
BENCHMARK(TableClosest);
BENCHMARK(LookupAmong2000);

}  // namespace
}  // namespace kadgate::bench
