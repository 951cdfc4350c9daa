#include "tools/survey/readiness.h"

#include <gtest/gtest.h>

#include "absl/strings/str_cat.h"
#include "tests/support/files.h"

namespace kadgate::tools {
namespace {

using ethereum::kNever;
using wire::RecordEntries;
using Lines = std::vector<std::string>;

// 2027-01-15 08:00:00 UTC, which is in epoch 503062 of mainnet.
constexpr uint64_t kNow = 1'800'000'000;

ByteArray<4> Four(const char* hex) { return ToArray<4>(test::Hex(hex)); }

RecordEntries Eth2(const char* digest, const char* version, uint64_t epoch,
                   const char* nfd = nullptr) {
  const ethereum::ConsensusForkId id{Four(digest), Four(version), epoch};
  RecordEntries entries = {{"eth2", wire::StringValue(id.Encode())}};
  if (nfd != nullptr) entries["nfd"] = wire::StringValue(test::Hex(nfd));
  return entries;
}

RecordEntries Eth(const ethereum::ExecutionForkId& id) { return {{"eth", id.Encode()}}; }
RecordEntries Mainnet() { return Eth2("8c9f62fe", "06000000", kNever, "00000000"); }

class ReadinessTest : public testing::Test {
 protected:
  void Use(ethereum::Chain chain) {
    builder_.emplace(std::make_shared<ethereum::Chain>(std::move(chain)), kNow * 1000);
  }

  // Each in a public subnet of its own, unless all are to be in one.
  void Add(int nodes, const RecordEntries& entries, const ClientVersion& client = {},
           bool one_subnet = false) {
    const auto key = crypto::PrivateKey::Parse(Bytes(32, 0x11));
    const Record record = wire::SignRecord(*key, 1, entries).value();
    for (int i = 0; i < nodes; ++i) {
      if (i == 0 || !one_subnet) ++subnets_;
      const auto ip = absl::StrCat("11.", subnets_ / 256, ".", subnets_ % 256, ".", i % 250 + 1);
      builder_->Add(record.encoded(), IpAddress::Parse(ip).value(), client);
    }
  }

  static std::string Text(const Readiness::Counts& counts) {
    std::string text;
    for (size_t i = 0; i < counts.size(); ++i) {
      if (counts[i] > 0) absl::StrAppend(&text, " ", counts[i], " ", Readiness::kStateNames[i]);
    }
    return text;
  }

  // A line for each chain. The next count starts afresh, with no folder.
  Lines Finish() {
    result_ = std::move(*builder_).Finish();
    builder_.emplace(nullptr, kNow * 1000);
    Lines lines;
    for (const auto& chain : result_.chains) {
      lines.push_back(absl::StrCat(chain.name, " [", chain.next_fork, "]", Text(chain.counts)));
    }
    return lines;
  }

  std::optional<ReadinessBuilder> builder_{std::in_place, nullptr, kNow * 1000};
  Readiness result_;
  int subnets_ = 0;
};

ethereum::Chain Devnet(std::vector<ethereum::ExecutionFacts::Fork> blocks,
                       std::vector<ethereum::ExecutionFacts::Fork> times) {
  return {"toy", std::nullopt,
          ethereum::ExecutionSchedule(
              {.block_forks = std::move(blocks), .time_forks = std::move(times)})};
}

TEST_F(ReadinessTest, AFolderSortsItsNodesByClientAndVersion) {
  const auto chain = Devnet({}, {{"prague", kNow - 60}, {"osaka", kNow}, {"bpo1", kNow + 60}});
  const auto& phases = chain.execution->phases();
  Use(chain);
  Add(5, Eth(phases[2].id), {"geth", "1.2"});
  Add(3, Eth({phases[2].id.hash, 0}), {"geth", "1.1"});
  Add(1, Eth({phases[2].id.hash, kNow - 5}), {"reth", "2.0"});
  Add(1, Eth(phases[0].id), {"geth", "1.2"});
  Add(2, Eth({phases[1].id.hash, 0}), {"besu", "1.0"});
  Add(1, Eth(phases[3].id), {"reth", "2.0"});
  EXPECT_EQ(Finish(), Lines{"toy [2027-01-15 08:01:00 UTC] 5 ready 4 not_ready 3 behind 1 ahead"});
  const Readiness::Chain& toy = result_.chains[0];
  EXPECT_EQ(toy.fork + " " + toy.next_fork_name, "osaka bpo1");
  EXPECT_EQ(Text(toy.clients[0].counts), " 5 ready 3 not_ready 1 behind");
  EXPECT_EQ(toy.versions[1].name, ClientVersion("geth", "1.1"));
  EXPECT_EQ(Text(toy.versions[1].counts), " 3 not_ready");
  ASSERT_EQ(result_.behind.size(), 2);
  EXPECT_EQ(result_.behind[1].text,
            "1 node is behind a fork that passed at 2027-01-15 07:59:00 UTC (prague, on the "
            "execution layer of toy).");
}

TEST_F(ReadinessTest, AmongForksByBlockTheSubnetsShowWhichHavePassed) {
  const auto chain = Devnet({{"berlin", 10}, {"london", 20}}, {});
  const auto& phases = chain.execution->phases();
  Use(chain);
  Add(1, Eth(phases[0].id));
  Add(4, Eth(phases[1].id));
  Add(50, Eth(phases[2].id), {}, true);
  EXPECT_EQ(Finish(), Lines{"toy [block 20] 4 ready 1 behind 50 ahead"});
}

TEST_F(ReadinessTest, ARecordOfBothLayersCountsOnceAndInTheFoldersLayer) {
  const auto chain = Devnet({}, {});
  RecordEntries both = Mainnet();
  both.merge(Eth(chain.execution->phases()[0].id));
  Use(chain);
  Add(1, both);
  EXPECT_EQ(Finish(), Lines{"toy [] 1 current"});
  Add(1, both);
  EXPECT_EQ(Finish(), Lines{"mainnet [] 1 current"});
}

TEST_F(ReadinessTest, PublicChainsNeedNoFolderToHaveNodesBehind) {
  Add(2, Eth2("6a95a1a9", "05000000", 364032));
  Add(1, Eth({Four("fc64ec04"), 1150000}));
  EXPECT_EQ(Finish(), (Lines{"mainnet [] 2 behind", "mainnet [] 1 behind"}));
  EXPECT_EQ(result_.networks[0].ready, 0);
  EXPECT_EQ(result_.behind.at(0).text,
            "2 nodes are behind a fork that passed at 2025-05-07 10:05:11 UTC (electra, on the "
            "consensus layer of mainnet).");
}

TEST_F(ReadinessTest, FewSubnetsSetNoForkHoweverManyIdsTheyHave) {
  const RecordEntries gloas = Eth2("8c9f62fe", "07000000", 600'000);
  Add(300, Mainnet());
  Add(1, Eth2("8c9f62fe", "07000000", 5));
  EXPECT_EQ(Finish(), Lines{"mainnet [] 301 current"});
  Add(300, Mainnet());
  Add(1000, gloas, {}, true);
  Add(32, gloas);
  EXPECT_EQ(Finish(), Lines{"mainnet [] 1332 current"});
  Add(2, gloas);
  EXPECT_EQ(Finish(), Lines{"mainnet [] 2 current"});
  Add(300, Mainnet());
  Add(34, gloas);
  EXPECT_EQ(Finish(), Lines{"mainnet [epoch 600000] 34 ready 300 not_ready"});
}

TEST_F(ReadinessTest, NeitherATieNorAPastEpochIsAGuess) {
  Add(5, Eth2("8c9f62fe", "07000000", 600'000));
  Add(5, Eth2("8c9f62fe", "07000000", 600'001));
  Add(9, Eth2("8c9f62fe", "07000000", 5));
  Add(8, Eth2("8c9f62fe", "07000000", 500'000));
  EXPECT_EQ(Finish(), Lines{"mainnet [] 19 current 8 behind"});
}

TEST_F(ReadinessTest, AWrongVersionOrNextDigestIsNotReady) {
  Add(5, Eth2("01020304", "07000000", 9, "aabbccdd"));
  Add(2, Eth2("01020304", "07000000", 9));
  Add(1, Eth2("01020304", "08000000", 9, "aabbccdd"));
  Add(1, Eth2("01020304", "07000000", 9, "aabbccde"));
  Add(1, Eth2("01020304", "07000000", 9, "aabbcc"));
  EXPECT_EQ(Finish(), Lines{"eth2:01020304 [epoch 9] 7 ready 3 not_ready"});
}

TEST_F(ReadinessTest, WithNoScheduleANodeIsBehindByItsOwnWordAlone) {
  Add(4, Eth({Four("01020304"), kNow}));
  Add(2, Eth({Four("01020304"), 0}));
  EXPECT_EQ(Finish(), Lines{"eth:01020304 [] 2 current 4 behind"});
  for (const int moved_on : {3, 4}) {
    Add(3, Eth2("01020304", "07000000", 9, "aabbccdd"));
    Add(moved_on, Eth2("aabbccdd", "07000000", kNever));
    EXPECT_EQ(std::ranges::count(Finish(), "eth2:01020304 [] 3 behind"), moved_on - 3);
  }
}

TEST_F(ReadinessTest, ChainsInOneSubnetPushOutNoneThatIsInMore) {
  for (uint8_t i = 0; i < 26; ++i) Add(7, Eth({{i, 0, 0, 0}, 0}), {}, true);
  Add(2, Eth({Four("ffffffff"), 0}));
  EXPECT_EQ(Finish().at(0), "eth:ffffffff [] 2 current");
}

TEST_F(ReadinessTest, NamedChainsAlwaysShowAndTheSumsAddUp) {
  Use(Devnet({}, {}));
  for (uint8_t i = 0; i < 26; ++i) Add(2, Eth({{i, 0, 0, 0}, 0}));
  for (int i = 0; i < 25; ++i) Add(1, Eth2("c6ecb76c", "70000910", kNever), {absl::StrCat(i), ""});
  Add(1, Mainnet());
  Add(3, {});
  const Lines lines = Finish();
  ASSERT_EQ(lines.size(), 23);
  EXPECT_EQ(Lines(lines.begin(), lines.begin() + 3),
            (Lines{"toy []", "mainnet [] 1 current", "hoodi [] 25 current"}));
  EXPECT_EQ(Text(result_.chains[2].clients.at(20).counts), " 5 current");
  EXPECT_EQ(result_.networks.size(), 22);
  EXPECT_EQ(result_.other_networks, 6);
  EXPECT_EQ(result_.on_other_networks, 12);
  EXPECT_EQ(result_.on_no_network, 3);
}

}  // namespace
}  // namespace kadgate::tools
