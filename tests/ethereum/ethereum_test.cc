// The digests and fork IDs here are those that the networks' nodes publish, and consensus-specs'.

#include "ethereum/fields.h"
#include "ethereum/known.h"
#include "ethereum/libp2p.h"
#include "tests/support/files.h"
#include "wire/enode.h"

namespace kadgate::ethereum {
namespace {

using test::Hex;

const Chain& Known(std::string_view name) {
  return *std::ranges::find(KnownChains(), name, &Chain::name);
}

Record With(const std::map<std::string, std::string>& values) {
  wire::RecordEntries entries;
  for (const auto& [key, text] : values) entries[key] = RecordValue::Parse(text).value().rlp();
  return wire::SignRecord(crypto::PrivateKey::Parse(Bytes(32, 0x11)).value(), 1, entries).value();
}

Record WithEth(const char* hash, uint64_t next) {
  return With({{"eth", "rlp:" + ToHex(ExecutionForkId{ToArray<4>(Hex(hash)), next}.Encode())}});
}

// An epoch lasts a second, from the start of Unix time.
ConsensusSchedule Toy(std::vector<ConsensusFacts::Fork> forks,
                      std::vector<ConsensusFacts::BlobLimit> blobs = {}) {
  forks.push_back({"phase0", {0}, 0});
  return ConsensusSchedule::From({.epoch_ms = 1000,
                                  .forks = forks,
                                  .blob_schedule = std::move(blobs),
                                  .max_blobs_electra = 9})
      .value();
}

std::string EntryAt(const Chain& chain, uint64_t seconds, const char* key) {
  return ToHex(chain.EntriesAt(seconds * 1000)[key]);
}

TEST(Consensus, GivesThePublicNetworksDigests) {
  const std::map<std::string, std::map<uint64_t, std::string>> digests = {{"mainnet",
                                                                           {{0, "b5303f2a"},
                                                                            {194048, "bba4da96"},
                                                                            {269568, "6a95a1a9"},
                                                                            {364032, "ad532ceb"},
                                                                            {411392, "cc2c5cdb"},
                                                                            {412672, "cb0d1acc"},
                                                                            {419072, "8c9f62fe"}}},
                                                                          {"sepolia",
                                                                           {{0, "a8fee8ee"},
                                                                            {222464, "14045b5a"},
                                                                            {272640, "7e0d3447"},
                                                                            {274176, "fd32b622"},
                                                                            {275712, "74d01459"},
                                                                            {353024, "669e6c11"}}},
                                                                          {"hoodi",
                                                                           {{0, "d2f1997f"},
                                                                            {2048, "82556a32"},
                                                                            {50688, "e2abcca4"},
                                                                            {52480, "ae9f70a0"},
                                                                            {54016, "c6ecb76c"}}}};
  for (const auto& [name, by_epoch] : digests) {
    const ConsensusSchedule& schedule = *Known(name).consensus;
    for (const auto& [epoch, digest] : by_epoch) {
      const uint64_t start = (schedule.facts().genesis_time + epoch * 384) * 1000;
      EXPECT_EQ(ToHex(schedule.phases()[schedule.PhaseAt(start)].digest), digest) << name << epoch;
      EXPECT_EQ(schedule.PhaseAt(start - 1) + (epoch != 0), schedule.PhaseAt(start));
    }
  }
}

TEST(Consensus, GivesTheSpecificationsDigests) {
  const auto fulu = Toy({{"fulu", {6}, 9}}, {{9, 9}, {100, 100}});
  EXPECT_EQ(ToHex(fulu.phases().at(1).digest), "ab3ae6c8");
  EXPECT_EQ(ToHex(fulu.phases().at(2).digest), "df67557b");
  const auto gloas = Toy({{"fulu", {6}, 9}, {"gloas", {7}, 10}}, {{9, 9}});
  EXPECT_EQ(ToHex(gloas.phases().back().digest), "0432f5a9");
}

TEST(Consensus, ABlobForkCountsForTheNextEpochAndLeavesTheVersion) {
  const Chain& mainnet = Known("mainnet");
  const auto at = [](uint64_t epoch) { return 1606824023 + epoch * 384; };
  EXPECT_EQ(EntryAt(mainnet, at(411391), "eth2"), "90ad532ceb060000000047060000000000");
  EXPECT_EQ(EntryAt(mainnet, at(411391), "nfd"), "84cc2c5cdb");
  EXPECT_EQ(EntryAt(mainnet, at(411392), "eth2"), "90cc2c5cdb06000000004c060000000000");
  EXPECT_EQ(EntryAt(mainnet, at(419072), "eth2"), "908c9f62fe06000000ffffffffffffffff");
  EXPECT_EQ(EntryAt(mainnet, at(419072), "nfd"), "8400000000");
  EXPECT_EQ(mainnet.NextChange(at(411391) * 1000), at(411392) * 1000);
  EXPECT_EQ(mainnet.NextChange(at(419072) * 1000), kNever);
}

TEST(Consensus, UntilFuluIsScheduledThereIsNoNextDigestAndNoBlobFork) {
  const auto schedule = Toy({{"electra", {5}, 2}, {"fulu", {6}, kNever}}, {{7, 12}});
  EXPECT_EQ(schedule.phases().size(), 2);
  EXPECT_FALSE(schedule.NextDigestIn(0));
}

TEST(Consensus, OfForksThatShareAnEpochTheLatestCountsInAnyOrder) {
  const auto schedule =
      Toy({{"deneb", {1}, 0}, {"capella", {9}, 0}, {"later", {8}, 5}, {"electra", {9}, 5}});
  EXPECT_EQ(schedule.phases().at(0).name, "deneb");
  EXPECT_EQ(schedule.phases().at(1).name, "later");
}

TEST(Consensus, AForkBeyondTheEndOfTimeNeverComes) {
  const Chain chain{.consensus = Toy({{"altair", {1}, kNever - 1}})};
  EXPECT_EQ(chain.NextChange(UINT64_MAX / 2), kNever);
  EXPECT_EQ(chain.consensus->PhaseAt(UINT64_MAX / 2), 0);
}

TEST(Execution, GivesThePublicNetworksForkIds) {
  const std::map<std::string, std::string> ids = {
      {"mainnet",
       "fc64ec04/1150000 c376cf8b/1764798551 5167e2a6/1765290071 cba2a1c0/1767747671 07c9462e/0"},
      {"sepolia",
       "fe3366e7/1735371 ed88b5fd/1760427360 e2ae4999/1761017184 56078a1e/1761607008 "
       "268956b6/1791294816 6c1d9423/0"},
      {"hoodi",
       "bef71d30/1742999832 0929e24e/1761677592 e7e0e7ff/1762365720 3893353e/1762955544 "
       "23aa1351/0"}};
  for (const auto& [name, expected] : ids) {
    std::string found;
    bool from_prague = false;
    for (const auto& phase : Known(name).execution->phases()) {
      from_prague |= phase.name == "prague";
      if (!found.empty() && !from_prague) continue;
      found +=
          (found.empty() ? "" : " ") + ToHex(phase.id.hash) + "/" + std::to_string(phase.id.next);
    }
    EXPECT_EQ(found, expected);
  }
  EXPECT_EQ(EntryAt(Known("hoodi"), 1762955544, "eth"), "c7c68423aa135180");
  EXPECT_NE(EntryAt(Known("hoodi"), 1762955543, "eth"), "c7c68423aa135180");
}

TEST(Chain, PlacesPeersByLayerAndFork) {
  const uint64_t in_osaka = 1761677592'000;
  const auto place = [&](const Record& record) { return Known("hoodi").Place(record, in_osaka); };
  EXPECT_EQ(place(WithEth("e7e0e7ff", 1762365720)), kExecution);
  EXPECT_EQ(place(WithEth("e7e0e7ff", 0)), kExecution);  // It has yet to hear of the next.
  EXPECT_EQ(place(WithEth("e7e0e7ff", 1761677000)), std::nullopt);  // It forked where we did not.
  EXPECT_EQ(place(WithEth("bef71d30", 1742999832)), 0);             // It is syncing.
  EXPECT_EQ(place(WithEth("bef71d30", 0)), std::nullopt);           // It will never follow.
  EXPECT_EQ(place(WithEth("23aa1351", 0)), 0);                      // Its clock is ahead.
  EXPECT_EQ(place(WithEth("07c9462e", 0)), std::nullopt);
  const std::string rest(24, 'f');
  EXPECT_EQ(place(With({{"eth2", "e2abcca4" + rest}})), kConsensus);
  EXPECT_EQ(place(With({{"eth2", "82556a32" + rest}})), 0);
  EXPECT_EQ(place(With({{"eth2", "8c9f62fe" + rest}})), std::nullopt);
  EXPECT_EQ(place(With({{"eth2", "e2abcca4"}})), std::nullopt);
  EXPECT_EQ(place(With({})), std::nullopt);
}

TEST(Chain, TakesOpelAsItTakesEth) {
  const Record record = With({{"opel", "rlp:c7c68423aa135180"}});
  EXPECT_EQ(Known("hoodi").Place(record, 1762955544'000), kExecution);
  EXPECT_EQ(Known("mainnet").Place(record, 1762955544'000), std::nullopt);
  EXPECT_EQ(LayersOf(record), kExecution);
}

// Mainnet as it was before the merge, when all its forks were by block.
Chain ByBlock(std::optional<uint64_t> head_block) {
  ExecutionFacts facts = Known("mainnet").execution->facts();
  facts.time_forks.clear();
  facts.head_block = head_block;
  return {.execution = ExecutionSchedule(facts)};
}

constexpr uint64_t kToday = 1'800'000'000'000;

TEST(Chain, WithoutAHeadEveryForkByBlockMayBeCurrent) {
  const Chain chain = ByBlock(std::nullopt);
  EXPECT_EQ(EntryAt(chain, kToday / 1000, "eth"), "c7c684f0afd0e380");
  EXPECT_EQ(chain.Place(WithEth("fc64ec04", 1150000), kToday), kExecution);
  EXPECT_EQ(chain.Place(WithEth("fc64ec04", 0), kToday), std::nullopt);
  EXPECT_EQ(chain.Place(WithEth("f0afd0e3", 15050000), kToday), std::nullopt);
  EXPECT_EQ(chain.Place(WithEth("f0afd0e3", 90000000), kToday), kExecution);
  EXPECT_EQ(chain.Place(WithEth("f0afd0e3", 1438269973), kToday), kExecution);
  EXPECT_EQ(chain.Place(WithEth("f0afd0e3", 1438269974), kToday), std::nullopt);
  // A fork by time that has passed shows that they all have.
  EXPECT_EQ(Known("mainnet").Place(WithEth("fc64ec04", 1150000), kToday), 0);
}

TEST(Chain, WithAHeadTheForksFromThereOnMayBeCurrent) {
  const Chain chain = ByBlock(13'000'000);
  EXPECT_EQ(EntryAt(chain, kToday / 1000, "eth"), "cac984b715077d83d228c8");
  EXPECT_EQ(chain.NextChange(kToday), kNever);
  EXPECT_EQ(chain.Place(WithEth("0eb440f6", 12965000), kToday), 0);
  EXPECT_EQ(chain.Place(WithEth("b715077d", 0), kToday), kExecution);
  EXPECT_EQ(chain.Place(WithEth("b715077d", 13000000), kToday), std::nullopt);
  EXPECT_EQ(chain.Place(WithEth("f0afd0e3", 0), kToday), kExecution);
}

TEST(Execution, FindsAForkThatIsLeftOutFromTheHashThatHasIt) {
  ExecutionFacts facts = Known("mainnet").execution->facts();
  std::erase_if(facts.block_forks, [](const auto& fork) { return fork.name == "berlin"; });
  const ExecutionSchedule schedule(facts);
  const size_t muir_glacier = 8;
  EXPECT_EQ(schedule.SolveForFork(muir_glacier, schedule.PhaseAt(kToday), {7, 0xc9, 0x46, 0x2e}),
            12244000);
  EXPECT_EQ(schedule.SolveForFork(0, 0, {0x97, 0xc2, 0xc3, 0x4c}), 1150000);
}

TEST(Fields, DecodeTheEntriesOfOtherNetworks) {
  EXPECT_EQ(
      Fields::Decoded(With({{"opstack", "0a00"},
                            {"opel", "rlp:c7c68423aa135180"},
                            {"rs", "00010200000003"},
                            {"multiaddrs", "0010360b6578616d706c652e6f7267061f40"},
                            {"c", "7420312e30"},
                            {"nfd", "cb0d1acc"},
                            {"cgc", "int:128"}}))
          .ToJson(),
      R"({"network":"eth:23aa1351","network_name":"hoodi","fork_name":"bpo2",)"
      R"("next_fork_digest":"cb0d1acc","cgc":"128","op_chain_id":"10","op_version":"0",)"
      R"("op_fork_hash":"23aa1351","op_fork_next":"0","waku_cluster":"1","waku_shards":"0 3",)"
      R"("waku_multiaddrs":"/dns4/example.org/tcp/8000","portal_client":"t 1.0"})");
  EXPECT_EQ(Fields::Decoded(With({{"opstack", "8a"},
                                  {"rs", "0001020000"},
                                  {"multiaddrs", "0010360b65"},
                                  {"nfd", "cb"},
                                  {"cgc", "010203040506070809"}}))
                .ToJson(),
            "{}");
}

TEST(Fields, NameTheNetworkTheForkAndTheNode) {
  const std::string peer = "16Uiu2HAmHzBkRq62mG95vsjKMuYQBezZCtjPXYWUoyVxMxi71aB3";
  const Record record = With({{"eth2", "cb0d1acc" + std::string(24, '0')},
                              {"ip", "c0000201"},
                              {"ip6", "20010db8000000000000000000000001"},
                              {"udp", "int:9002"},
                              {"tcp", "int:9000"},
                              {"quic", "int:9001"}});
  const Fields fields = Fields::DecodedAndNamed(record);
  EXPECT_EQ(fields.Get("network_name") + " " + fields.Get("fork_name"), "mainnet bpo1");
  EXPECT_EQ(fields.Get("peer_id"), peer);
  EXPECT_EQ(MultiaddrsOf(record),
            std::vector<std::string>({"/ip4/192.0.2.1/tcp/9000/p2p/" + peer,
                                      "/ip4/192.0.2.1/udp/9001/quic-v1/p2p/" + peer,
                                      "/ip6/2001:db8::1/tcp/9000/p2p/" + peer}));
  EXPECT_TRUE(fields.Get("enode").ends_with("@192.0.2.1:9000?discport=9002"));
  EXPECT_EQ(wire::Enode::Parse(fields.Get("enode")).value().id().ToString(),
            "969b0a11b8a56bacf1ac18f219e7e376e7c213b7e7e7e46cc70a5dd086daff2a");
  EXPECT_EQ(Fields::Decoded(WithEth("6c1d9423", 0)).Get("network_name"), "sepolia");
}

}  // namespace
}  // namespace kadgate::ethereum
