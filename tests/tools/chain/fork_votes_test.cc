// When the peers' fork entries draw a warning, and which cause it names.

#include "tools/chain/fork_votes.h"

#include "absl/strings/str_cat.h"
#include "ethereum/known.h"
#include "tests/support/files.h"

namespace kadgate::tools {
namespace {

using ethereum::Chain;
using ethereum::kConsensus;
using ethereum::kExecution;
using testing::IsSubstring;
using Forks = std::vector<ethereum::ExecutionFacts::Fork>;

constexpr uint64_t kNow = 1'800'000'000;  // 2027-01-15 08:00:00 UTC.
constexpr uint64_t kHour = 3600;

Chain Execution(Forks blocks, Forks times = {}, uint8_t genesis = 1,
                std::optional<uint64_t> head = {}) {
  return {.name = "toy",
          .execution = ethereum::ExecutionSchedule({.genesis_hash = {genesis},
                                                    .block_forks = std::move(blocks),
                                                    .time_forks = std::move(times),
                                                    .head_block = head})};
}

// An epoch lasts an hour, and the present one is 100.
Chain Consensus(std::vector<ethereum::ConsensusFacts::Fork> forks, uint8_t root = 1,
                std::vector<ethereum::ConsensusFacts::BlobLimit> blobs = {}) {
  forks.insert(forks.end(), {{"phase0", {0}, 0}, {"electra", {5}, 0}});
  return {.name = "toy",
          .consensus = ethereum::ConsensusSchedule::From({.genesis_time = kNow - 100 * kHour,
                                                          .validators_root = {root},
                                                          .epoch_ms = kHour * 1000,
                                                          .forks = std::move(forks),
                                                          .blob_schedule = std::move(blobs)})
                           .value()};
}

Record Signed(const wire::RecordEntries& entries) {
  return wire::SignRecord(crypto::PrivateKey::Parse(Bytes(32, 1)).value(), 1, entries).value();
}

Record On(const Chain& chain, uint64_t seconds = kNow) {
  return Signed(chain.EntriesAt(seconds * 1000));
}

const Chain& Known(std::string_view name) {
  return *std::ranges::find(ethereum::KnownChains(), name, &Chain::name);
}

struct Peers {
  Record record;
  int subnets = 3;
  bool are_bootnodes = false;
};

std::string WarningFor(const Chain& ours, const std::vector<Peers>& groups) {
  ForkVotes votes(ours, ours.consensus ? kConsensus : kExecution, kNow * 1000);
  int subnet = 0;
  for (const auto& [record, subnets, are_bootnodes] : groups) {
    for (int i = 0; i < subnets; ++i) {
      votes.Add(record, IpAddress::Parse(absl::StrCat("11.0.", ++subnet, ".1")).value(),
                are_bootnodes);
    }
  }
  return votes.Result().value_or(ForkWarning()).text;
}

TEST(ForkVotes, NameWhatIsWrongInTheExecutionLayer) {
  const Forks blocks = {{"berlin", 100}, {"london", 200}};
  const Forks times = {{"prague", kNow - 9 * kHour}};
  const Chain ours = Execution(blocks, times);
  const auto with = [&](uint64_t osaka) { return Execution(blocks, {times[0], {"osaka", osaka}}); };
  const std::vector<std::tuple<Chain, Record, std::string>> cases = {
      {ours, On(with(kNow + kHour)), "announce a fork at 2027-01-15 09:00:00 UTC, which genesis"},
      {ours, On(with(kNow - kHour)), "passed a fork at 2027-01-15 07:00:00 UTC, which genesis"},
      {Execution({blocks[1]}, times), On(ours), "genesis.json lacks a fork at block 100"},
      {Execution({}), On(Execution({blocks[0]})), "genesis.json lacks a fork at block 100"},
      {with(kNow - kHour), On(ours), "do not have genesis.json's fork osaka"},
      {ours, On(Execution({blocks[1]}, times)), "genesis.json's forks without berlin"},
      {with(kNow + 1), On(with(kNow + kHour)), "has osaka at 2027-01-15 08:00:01 UTC"},
      {with(kNow + kHour), On(with(kNow + kHour), kNow + kHour), "clock is behind"},
      {with(kNow - kHour), On(with(kNow - kHour), kNow - 2 * kHour), "clock is ahead"},
      {ours, On(Execution(blocks, times, 2)), "another genesis"},
      {Execution(blocks, {}, 1, 150), On(Execution(blocks)), "london at block 200; raise --head"}};
  for (const auto& [chain, theirs, cause] : cases) {
    EXPECT_PRED_FORMAT2(IsSubstring, cause, WarningFor(chain, {{theirs}}));
    EXPECT_EQ(WarningFor(chain, {{theirs}, {On(chain)}}), "") << cause;
  }
}

TEST(ForkVotes, NameWhatIsWrongInTheConsensusLayer) {
  const auto fulu = [](uint64_t epoch) { return Consensus({{"fulu", {6}, epoch}}); };
  const std::vector<std::tuple<Chain, Record, std::string>> cases = {
      {Consensus({}), On(fulu(200)), "announce a fork at epoch 200, which config.yaml lacks"},
      {Consensus({}), On(fulu(50)), "passed a fork to the version 06000000"},
      {fulu(50), On(Consensus({{"fulu", {6}, 50}, {"gloas", {7}, 60}})), "version 07000000, which"},
      {fulu(50), On(Consensus({})), "do not have config.yaml's fork fulu"},
      {fulu(150), On(fulu(200)), "where config.yaml has fulu at epoch 150"},
      {fulu(101), On(fulu(101), kNow + kHour), "clock is behind"},
      {fulu(99), On(fulu(99), kNow - 2 * kHour), "clock is ahead"},
      {Consensus({}), On(Consensus({}, 2)), "check the genesis validators root"},
      {fulu(50), On(Consensus({{"fulu", {6}, 50}}, 1, {{70, 15}})), "BLOB_SCHEDULE"},
      {Consensus({}), On(Consensus({{"fulu", {9}, 0}}, 2)), "of another network"}};
  for (const auto& [chain, theirs, cause] : cases) {
    EXPECT_PRED_FORMAT2(IsSubstring, cause, WarningFor(chain, {{theirs}}));
    EXPECT_EQ(WarningFor(chain, {{theirs}, {On(chain)}}), "") << cause;
  }
}

TEST(ForkVotes, CountPublicSubnetsAndLanHosts) {
  const Chain ours = Execution({});
  const Record theirs = On(Execution({}, {{"osaka", kNow + kHour}}));
  const auto warns = [&](std::initializer_list<const char*> starts) {
    ForkVotes votes(ours, kExecution, kNow * 1000);
    for (const char* start : starts) {
      for (int i = 1; i < 100; ++i) {
        votes.Add(theirs, IpAddress::Parse(absl::StrCat(start, i)).value(), false);
      }
    }
    return votes.Result().has_value();
  };
  EXPECT_FALSE(warns({"11.0.1.", "2a00:1:1::"}));
  EXPECT_TRUE(warns({"11.0.1.", "2a00:1:1::", "11.0.2."}));
  EXPECT_TRUE(warns({"10.0.0."}));
  EXPECT_EQ(WarningFor(ours, {{theirs, 4}, {On(ours), 1}}),
            "our eth entry disagrees with peers in 4 subnets, while 1 agrees. They announce a fork "
            "at 2027-01-15 09:00:00 UTC, which genesis.json lacks; update the folder and send "
            "SIGHUP");
}

TEST(ForkVotes, OtherChainsOnASharedNetworkDrawNoWarning) {
  const Chain ours = Execution({});
  const Record mainnet = On(Known("mainnet"));
  const Record other = On(Execution({}, {}, 2));
  EXPECT_EQ(WarningFor(ours, {{mainnet, 100}}), "");
  EXPECT_EQ(WarningFor(ours, {{mainnet, 100}, {other, 50}}), "");
  EXPECT_EQ(WarningFor(ours, {{other, 100}, {On(ours), 3}}), "");
  // A pair of bootnodes with one wrong folder must not reassure each other.
  EXPECT_PRED_FORMAT2(IsSubstring, "another genesis",
                      WarningFor(ours, {{other, 6}, {On(ours), 2}}));
  EXPECT_EQ(WarningFor(Consensus({}), {{mainnet, 100}}), "");
  EXPECT_EQ(WarningFor({.execution = Known("hoodi").execution}, {{other, 100}}), "");

  Chain mistyped = ours;
  mistyped.name = "mainnet";
  EXPECT_PRED_FORMAT2(IsSubstring, "check the genesis hash", WarningFor(mistyped, {{mainnet}}));
}

TEST(ForkVotes, PeersThatAreSyncingOrAtTheEdgeOfAForkDrawNoWarning) {
  const Chain past = Execution({}, {{"prague", kNow - 9 * kHour}, {"osaka", kNow - 60}});
  EXPECT_EQ(WarningFor(past, {{On(past, 0)}, {On(past, kNow - 61)}}), "");
  const Chain near = Execution({}, {{"osaka", kNow + 5}});
  EXPECT_EQ(WarningFor(near, {{On(near, kNow + 5)}, {On(Execution({}))}}), "");
  const Forks blocks = {{"berlin", 100}};
  EXPECT_EQ(WarningFor(Execution(blocks), {{On(Execution(blocks, {}, 1, 0))}}), "");
}

TEST(ForkVotes, OneBootnodeIsHeardUnlessItIsOutvotedOrOld) {
  const Chain ours = Execution({}, {{"prague", kNow - 9 * kHour}});
  const Peers bootnode{On(Known("hoodi")), 1, true};
  EXPECT_PRED_FORMAT2(IsSubstring, "the bootnodes. They are on hoodi",
                      WarningFor(ours, {bootnode}));
  EXPECT_EQ(WarningFor(ours, {bootnode, {On(ours), 1, true}}), "");
  EXPECT_EQ(WarningFor(ours, {bootnode, {On(ours), 2}}), "");
  for (const Record& old : {On(ours, 0), On(Execution({})), Signed({})}) {
    EXPECT_EQ(WarningFor(ours, {{old, 9, true}}), "");
  }
}

// The values of `eth2` in the bootnode lists of eth-clients. The first of each are from before
// genesis, with digests that the chain has never had.
TEST(ForkVotes, ThePublicNetworksOwnBootnodesDrawNoWarning) {
  const std::map<std::string, std::vector<const char*>> lists = {
      {"mainnet",
       {"f5a5fd4200000000ffffffffffffffff", "b5303f2a00000000ffffffffffffffff",
        "b5303f2a010000000022010000000000"}},
      {"hoodi", {"5df5c10610000910ffffffffffffffff", "d2f1997f600009100008000000000000"}}};
  for (const auto& [name, values] : lists) {
    for (const char* value : values) {
      const Record record = Signed({{"eth2", wire::StringValue(test::Hex(value))}});
      EXPECT_EQ(WarningFor(Known(name), {{record, 9, true}}), "") << value;
    }
  }
}

}  // namespace
}  // namespace kadgate::tools
