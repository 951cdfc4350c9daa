// Peers that misbehave after a good handshake, and the reading of names.

#include <gtest/gtest.h>

#include "ethereum/chain.h"
#include "ethereum/identify/visit_log.h"
#include "ethereum/profile.h"
#include "tests/ethereum/support/name_server.h"

namespace kadgate::ethereum {
namespace {

using namespace std::chrono_literals;
using test::Libp2pResponder;
using test::RlpxResponder;

class IdentifyTest : public testing::Test {
 protected:
  Record With(const wire::RecordEntries& entries) const {
    return wire::SignRecord(key_, 1, entries).value();
  }

  static void Drip(ClientNameProbe& probe, ByteView bytes) {
    for (const uint8_t& byte : bytes) probe.Receive({&byte, 1});
  }

  crypto::SystemRandom random_;
  const crypto::PrivateKey key_ = crypto::PrivateKey::Generate(random_);
  const crypto::PrivateKey other_ = crypto::PrivateKey::Generate(random_);
};

TEST_F(IdentifyTest, ANameMayComeByteByByteAndIsMadeShortAndPrintable) {
  const std::string name = "a\n\xff" + std::string(900, 'b');
  const std::string kept = "a\\x0a\\xff" + std::string(ClientNameProbe::kMaxNameSize - 3, 'b');
  RlpxResponder rlpx(key_, random_);
  Drip(rlpx.probe, rlpx.Frame(RlpxResponder::Hello(name, key_.public_key())));
  EXPECT_EQ(rlpx.probe.name(), kept);
  EXPECT_TRUE(rlpx.probe.ended());
  for (const bool yamux : {true, false}) {
    Libp2pResponder libp2p(key_, random_);
    Drip(libp2p.probe, libp2p.Frame(Libp2pResponder::Identify(name, yamux)));
    EXPECT_EQ(libp2p.probe.name(), kept);
    EXPECT_TRUE(libp2p.probe.ended());
  }
}

TEST_F(IdentifyTest, AHelloWithAnotherKeyGivesNoName) {
  RlpxResponder peer(key_, random_);
  peer.probe.Receive(peer.Frame(RlpxResponder::Hello("x", other_.public_key())));
  EXPECT_EQ(peer.probe.name(), std::nullopt);
  EXPECT_EQ(peer.probe.fault(), "its key is not the record's");
}

TEST_F(IdentifyTest, AFrameThatIsChangedAnywhereGivesNoName) {
  for (size_t at = 0; at < 128; at += 5) {
    RlpxResponder peer(key_, random_);
    Bytes frame = peer.Frame(RlpxResponder::Hello("x", key_.public_key()));
    frame.at(at) ^= 1;
    peer.probe.Receive(frame);
    EXPECT_TRUE(peer.probe.ended() && !peer.probe.name()) << at;
  }
}

TEST_F(IdentifyTest, AProofOfAnotherKeyOrFromAnotherHandshakeIsRefused) {
  const crypto::X25519Key elsewhere(random_);
  EXPECT_EQ(
      Libp2pResponder(key_, random_, NoiseProof(other_, elsewhere.public_key())).probe.fault(),
      "its key is not the record's");
  EXPECT_EQ(Libp2pResponder(key_, random_, NoiseProof(key_, elsewhere.public_key())).probe.fault(),
            "it names the record's key, but does not prove it");
}

TEST_F(IdentifyTest, AFloodOfGoodFramesEndsTheInterviewAndDrawsNoMoreThanItself) {
  Libp2pResponder peer(key_, random_);
  peer.probe.Receive(peer.Frame(Negotiation({Muxer::kYamux}).Opening()));
  peer.probe.TakeOutput();
  const Bytes ping = FieldWriter().Number(2, 2).Number(2, 1).Number(8, 0).Finish();
  size_t in = 0;
  size_t out = 0;
  while (!peer.probe.ended() && in <= ClientNameProbe::kMaxInput) {
    const Bytes frame = peer.Frame(ping);
    peer.probe.Receive(frame);
    in += frame.size();
    out += peer.probe.TakeOutput().size();
  }
  EXPECT_EQ(peer.probe.fault(), "it sent too much");
  EXPECT_EQ(out, in);
}

TEST_F(IdentifyTest, ANameIsKeptThoughTheGoodbyeIsNeverAnswered) {
  Libp2pResponder peer(key_, random_);
  peer.probe.Receive(peer.Frame(Libp2pResponder::Identify("x", true, true)));
  EXPECT_FALSE(peer.probe.ended());
  peer.probe.TakeOutput();
  peer.probe.End("it took too long");
  EXPECT_EQ(peer.probe.name(), "x");
  EXPECT_EQ(peer.probe.TakeOutput().size(), 2 + 12 + 16) << "yamux's Go Away";
}

// sigp/lighthouse and grandinetech/eth2_libp2p, peer_manager/mod.rs: a refusal is fatal.
TEST_F(IdentifyTest, OnlyCaplinHearsAnythingOnItsOwnStreams) {
  const Bytes status = Negotiation({"/eth2/beacon_chain/req/status/1/ssz_snappy"}).Opening();
  const auto drawn = [&](std::string_view name, bool yamux, const Bytes& opening, uint32_t count) {
    Libp2pResponder peer(key_, random_);
    peer.probe.Receive(peer.Frame(Libp2pResponder::Identify(name, yamux, true)));
    peer.probe.TakeOutput();
    const auto muxer = Muxer::For(yamux ? Muxer::kYamux : Muxer::kMplex);
    for (uint32_t i = 1; i <= count; ++i)
      peer.probe.Receive(peer.Frame(muxer->Open(2 * i, opening)));
    return peer.probe.TakeOutput().size();
  };
  for (const bool yamux : {true, false}) {
    EXPECT_EQ(drawn("Lighthouse/v7.1.0", yamux, status, 1), 0);
    EXPECT_GT(drawn("erigon/caplin", yamux, status, 1), status.size() + 84);
    EXPECT_EQ(drawn("erigon/caplin", yamux, status, 500),
              drawn("erigon/caplin", yamux, status, 32));
  }
}

TEST_F(IdentifyTest, APublicPortRestsBetweenCallsAndALocalOneDoesNot) {
  VisitLog log;
  const VisitLog::Target far{With({}).id(), Endpoint::Parse("[3fff::1]:30303").value()};
  const VisitLog::Target near{far.id, Endpoint::Parse("192.0.2.1:30303").value()};
  log.NoteCall(far, 1h);
  log.NoteCall(near, 1h);
  EXPECT_TRUE(log.IsTooSoon(far, 1h + 29min));
  EXPECT_FALSE(log.IsTooSoon(far, 1h + 30min));
  EXPECT_FALSE(log.IsTooSoon(near, 1h));
}

TEST_F(IdentifyTest, APortStaysItsOwnersThroughANewKeyUntilItIsForgotten) {
  VisitLog log;
  const VisitLog::Target owner{With({}).id(), Endpoint::Parse("192.0.2.1:30303").value(), 30303};
  const VisitLog::Target other{wire::SignRecord(other_, 1, {}).value().id(), owner.tcp, 40000};
  log.NoteOwner(owner, 1h);
  EXPECT_TRUE(log.BelongsToAnother(other, 26h));
  EXPECT_FALSE(log.BelongsToAnother(other, 1h + VisitLog::kOwnerLifetime));
  EXPECT_FALSE(log.BelongsToAnother({other.id, owner.tcp, owner.udp}, 1h));
  EXPECT_FALSE(log.BelongsToAnother({owner.id, owner.tcp, other.udp}, 1h));
  for (const char* host : {"192.0.2.2:1", "192.0.2.3:1"}) {
    EXPECT_TRUE(log.BelongsToAnother(other, 1h));
    VisitLog::Target each{other.id, Endpoint::Parse(host).value()};
    for (; each.tcp.port <= VisitLog::kGenerationSize; ++each.tcp.port) log.NoteCall(each, 1h);
  }
  EXPECT_FALSE(log.BelongsToAnother(other, 1h));
}

TEST_F(IdentifyTest, ASignatureWithAHighSIsReadAsItsTwin) {
  const auto high = FromHex(
      "3026020101022100"
      "fffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd036413f");
  crypto::Signature low{};
  low[31] = 1;
  low[63] = 2;
  EXPECT_EQ(crypto::FromDer(high.value()), low);
  EXPECT_EQ(ToHex(crypto::ToDer(low)), "3006020101020102");
}

TEST_F(IdentifyTest, TheRecordChoosesTheDialect) {
  using Dialects = std::vector<NameProtocol>;
  EXPECT_EQ(NameProtocolsOf(With({{"eth", wire::ListValue({})}})), Dialects{NameProtocol::kRlpx});
  EXPECT_EQ(NameProtocolsOf(With({{"eth2", wire::UintValue(1)}})), Dialects{NameProtocol::kLibp2p});
  EXPECT_EQ(NameProtocolsOf(With({})), (Dialects{NameProtocol::kRlpx, NameProtocol::kLibp2p}));
}

TEST_F(IdentifyTest, ClientAndVersionAreReadFromTheFormsThatClientsUse) {
  for (const auto& [agent, expected] : std::map<std::string, std::string>{
           {"Geth/v1.13.5-stable-916d6a44/linux-amd64/go1.21.4", "geth 1.13.5"},
           {"Geth/my-node7/v1.14.0-unstable/linux-arm64/go1.22", "geth 1.14.0"},
           {"Nethermind/v1.25.4+20b10b35/linux-x64/dotnet8.0.2", "nethermind 1.25.4"},
           {"teku/teku/v24.4.0/linux-x86_64/-eclipseadoptium-java-21", "teku 24.4.0"},
           {"Lighthouse/v5.1.3-3058b96/x86_64-linux", "lighthouse 5.1.3"},
           {"rust-libp2p/0.44.2", "rust-libp2p 0.44.2"},
           {"Geth/10.0.0.5/v1.14.0-stable/linux-amd64/go1.22", "geth 1.14.0"},
           {"Geth/my-linux-box/v1.14.0-stable/windows-amd64/go1.22", "geth 1.14.0"},
           {"Nethermind/vd25715f-20230216/X64-Linux/6.0.11", "nethermind "},
           {"Nethermind/v1.14.7-0-4fe81c6b-20221121/X64-Linux/6.0.11", "nethermind 1.14.7"},
           {"besu/2.0/v25.7.0/osx-aarch_64/openjdk-java-21", "besu 25.7.0"},
           {"reth/v1.6.0-d8451e5/x86_64-unknown-linux-gnu", "reth 1.6.0"},
           {"erigon/v2.60.10-9d2d6a82/linux-amd64/go1.23.3", "erigon 2.60.10"},
           {"erigon/caplin", "caplin "},
           {"erigon/caplin/3.5.0-1a2b3c4d", "caplin 3.5.0"},
           {"EthereumJS/0.10.5/linux/node20.19.0", "ethereumjs 0.10.5"},
           {"Prysm/v6.0.4/1a2b3c4d", "prysm 6.0.4"},
           {"Prysm/Unknown/Local build", "prysm "},
           {"lodestar/v1.22.0/2.0-branch/1a2b3c4", "lodestar 1.22.0"},
           {"Grandine/1.1.2-1a2b3c4/x86_64-linux", "grandine 1.1.2"},
           {"github.com/ledgerwatch/erigon@v1.9.7", "erigon 1.9.7"},
           {"github.com", "github.com "},
           {"nimbus", "nimbus "},
           {"", " "}}) {
    const Profile profile = Profile::Of(With({}), agent);
    EXPECT_EQ(profile.client + " " + profile.version, expected);
  }
}

TEST_F(IdentifyTest, OpelGivesANetworkAsEthDoesAndEthComesFirst) {
  const Bytes one = ExecutionForkId{{0, 0, 0, 1}, 0}.Encode();
  const Bytes two = ExecutionForkId{{0, 0, 0, 2}, 0}.Encode();
  EXPECT_EQ(Profile::Of(With({{"opel", one}}), "").network, "eth:00000001");
  EXPECT_EQ(Profile::Of(With({{"eth", two}, {"opel", one}}), "").network, "eth:00000002");
}

TEST_F(IdentifyTest, TheNextForkIsAnEpochABlockOrATime) {
  const auto next = [&](const char* key, const Bytes& value) {
    return Profile::Of(With({{key, value}}), "").next_fork;
  };
  EXPECT_EQ(next("eth2", wire::StringValue(ConsensusForkId{{}, {}, 7}.Encode())), "epoch 7");
  EXPECT_EQ(next("eth2", wire::StringValue(ConsensusForkId{{}, {}, UINT64_MAX}.Encode())), "");
  EXPECT_EQ(next("eth", ExecutionForkId{{}, 1'150'000}.Encode()), "block 1150000");
  EXPECT_EQ(next("eth", ExecutionForkId{{}, 1'764'798'551}.Encode()), "2025-12-03 21:49:11 UTC");
  EXPECT_EQ(next("opel", ExecutionForkId{{}, 1'150'000}.Encode()), "block 1150000");
  EXPECT_EQ(next("eth", ExecutionForkId{{}, 0}.Encode()), "");
}

}  // namespace
}  // namespace kadgate::ethereum
