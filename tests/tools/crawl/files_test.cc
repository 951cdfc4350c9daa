#include "base/files.h"

#include "absl/strings/str_replace.h"
#include "bench/sim/network.h"
#include "dht/crawl/crawler.h"
#include "tests/support/files.h"
#include "tools/crawl/update.h"

namespace kadgate::tools {
namespace {

using dht::NodeState;
using test::Hex;

sim::SeededRandom random_source(1);

Record Made(const wire::RecordEntries& entries) {
  return wire::SignRecord(crypto::PrivateKey::Generate(random_source), 1, entries).value();
}

Record At(const std::string& endpoint, wire::RecordEntries entries = {}) {
  wire::SetEndpoint(entries, Endpoint::Parse(endpoint).value());
  return Made(entries);
}

Bytes Client(std::string_view name) {
  wire::RlpWriter parts;
  parts.String(AsBytes(name)).String(AsBytes("v1.2"));
  return ToBytes(wire::RlpWriter().List(parts.bytes()).bytes());
}

TEST(FieldsTest, DecodesWhatClientsPackIntoTheirKeys) {
  const Fields fields = Fields::Decoded(Made({{"eth", Hex("cac984fc64ec0483118c30")},
                                              {"eth2", Hex("906a95a1a905000000008e050000000000")},
                                              {"attnets", Hex("880118000000000080")},
                                              {"syncnets", Hex("05")},
                                              {"client", Client("Grand\x1b[2J")}}));
  EXPECT_EQ(
      fields.ToJson(),
      R"({"fork_hash":"fc64ec04","fork_next":"1150000","fork_digest":"6a95a1a9",)"
      R"("next_fork_version":"05000000","next_fork_epoch":"364032","network":"eth2:6a95a1a9",)"
      R"("network_name":"mainnet","fork_name":"deneb",)"
      R"("attnets_set":"0 11 12 63","syncnets_set":"0 2","client_name":"Grand\\x1b[2J",)"
      R"("client_version":"v1.2"})");
}

TEST(FieldsTest, DecodesNothingFromValuesOfTheWrongLengthOrKind) {
  const Record record = Made({{"eth", Hex("c5c482fc6480")},
                              {"eth2", Hex("846a95a1a9")},
                              {"attnets", Hex("82ffff")},
                              {"syncnets", Hex("80")},
                              {"client", Hex("c1c0")}});
  EXPECT_EQ(Fields::Decoded(record).ToJson(), "{}");
  EXPECT_EQ(Fields::Entries(record).Get("attnets"), "ffff");
}

TEST(RecordFilterTest, MatchesKeysValuesNetworksAndBits) {
  const Record record = At("8.1.2.3:9000", {{"client", Client("Lighthouse")},
                                            {"eth2", Hex("906a95a1a905000000008e050000000000")},
                                            {"attnets", Hex("880018000000000000")},
                                            {"quic", wire::UintValue(9001)}});
  for (const char* text : {"eth2", "!eth", "client=teku,lighthouse", "eth2=0x6A95A1A9", "quic=9001",
                           "ip=8.1.0.0/16", "attnets_set=11", "udp!=1", "network=eth2:6a95a1a9"}) {
    EXPECT_TRUE(RecordFilter::Parse({text})->Passes(record)) << text;
    EXPECT_FALSE(RecordFilter::Parse({text, "ip6"})->Passes(record)) << text;
  }
  for (const char* text : {"eth", "!eth2", "client=light", "ip=8.2.0.0/16", "attnets_set=1"}) {
    EXPECT_FALSE(RecordFilter::Parse({text})->Passes(record)) << text;
  }
  for (const char* text : {"", "=1", "udp=", "ip=home"}) {
    EXPECT_FALSE(RecordFilter::Parse({text}).ok()) << text;
  }
}

TEST(CrawlFileTest, OpensFormatOneWholeAndWritesItBackUnchanged) {
  for (const char* name : {"v1.ndjson", "v1.csv"}) {
    const std::string path = test::SourcePath("tests/tools/crawl/") + name;
    const auto file = ReadCrawlFile(path, *FormatOf(path));
    ASSERT_TRUE(file.ok()) << file.status();
    ASSERT_EQ(file->rows.size(), 3);
    const auto answered = std::ranges::find_if(file->rows, &CrawlRow::answered);
    EXPECT_EQ(answered->neighbours.value().size(), 2);
    EXPECT_EQ(answered->score, 1);
    // JSON may gain keys.
    const std::string added = R"("network_name":"mainnet","fork_name":"deneb",)";
    EXPECT_EQ(absl::StrReplaceAll(FormatCrawlFile(*file, *FormatOf(path)), {{added, ""}}),
              base::ReadFile(path).value());
  }
}

TEST(CrawlFileTest, GivesASpreadsheetNoFormula) {
  for (const char* name : {"=1+1", "+1", "-1", "@SUM(A1)", " =1", "a;=1", "a\",=1", "\t=1"}) {
    const CrawlFile file{.rows = {{Made({{"client", Client(name)}})}}};
    const std::string text = FormatCrawlFile(file, CrawlFormat::kCsv);
    const bool disarmed = text.find(std::string(",'") + name + ",") != std::string::npos;
    const bool quoted = text.find(R"(,"a"",=1",)") != std::string::npos;
    const bool escaped =
        text.find(R"(\x3b=1)") != std::string::npos || text.find(R"(,\x09=1)") != std::string::npos;
    EXPECT_TRUE(disarmed || quoted || escaped) << text;
    EXPECT_EQ(ParseCrawlFile(text, CrawlFormat::kCsv)->rows.at(0).record, file.rows[0].record);
  }
}

TEST(CrawlFileTest, SaysWhereAFileIsBroken) {
  const Record record = Made({});
  const std::string member = R"("record":")" + record.ToString() + '"';
  const std::string node = "{\"" + record.id().ToString() + "\":{" + member;
  const std::vector<std::tuple<CrawlFormat, std::string, std::string>> cases = {
      {CrawlFormat::kNodesJson, node, "not JSON"},
      {CrawlFormat::kNodesJson, "[]", "not a JSON object"},
      {CrawlFormat::kNodesJson, std::string(100000, '['), "too deeply"},
      {CrawlFormat::kNodesJson, R"({"name":"x"})", "not a node ID"},
      {CrawlFormat::kNodesJson, node + R"(,"score":"1"}})", "\"score\" is not"},
      {CrawlFormat::kNodesJson, node + R"(,"lastCheck":"today"}})", "not a time"},
      {CrawlFormat::kNodesJson, "{\"" + NodeId().ToString() + "\":{" + member + "}}", "another"},
      {CrawlFormat::kNdjson, "{" + member + "}\n\n{}", "line 3: it has no \"record\""},
      {CrawlFormat::kNdjson, "{" + member + R"(,"format":2})", "format 2"},
      {CrawlFormat::kCsv, "a,b\n1,2", "column \"record\""},
      {CrawlFormat::kCsv, "record,score\n" + record.ToString(), "line 2: it has 1 cells"},
      {CrawlFormat::kCsv, "record\nenr:AAAA", "line 2: not a valid record"},
      {CrawlFormat::kCsv, "record\n\"enr:", "never closed"}};
  for (const auto& [format, text, cause] : cases) {
    const absl::Status status = ParseCrawlFile(text, format).status();
    EXPECT_NE(status.ToString().find(cause), std::string::npos) << cause << ": " << status;
  }
}

TEST(CrawlFileTest, ReadsASpreadsheetsTimesAndNumbers) {
  const std::string text = "last_check;rtt_ms;complete;record\n1970-01-01 01:00:07+01:00;4,5;TRUE;";
  const CrawlRow row = ParseCrawlFile(text + Made({}).ToString(), CrawlFormat::kCsv)->rows.at(0);
  EXPECT_EQ(row.last_check, absl::FromUnixSeconds(7));
  EXPECT_EQ(row.round_trip_ms, 4.5);
  EXPECT_TRUE(row.complete);
}

TEST(CrawlFileTest, KeepsWhatAUserAdded) {
  const Record record = Made({});
  const std::string enr = record.ToString();
  const auto again = [](const std::string& text, CrawlFormat format) {
    return FormatCrawlFile(ParseCrawlFile(text, format).value(), format);
  };
  EXPECT_TRUE(again("Note;Record\n\"ours, mostly\";" + enr, CrawlFormat::kCsv)
                  .ends_with(",1,\"ours, mostly\"\n"));
  EXPECT_TRUE(again(R"({"note":[1],"record":")" + enr + "\"}", CrawlFormat::kNdjson)
                  .ends_with(R"("note":[1],"format":1})"
                             "\n"));
  const std::string nodes =
      again("{\"" + record.id().ToString() + R"(":{"note":7,"record":")" + enr + "\"},\"" +
                NodeId().ToString() + R"(":{"record":"enode://x"}})",
            CrawlFormat::kNodesJson);
  EXPECT_NE(nodes.find("\"note\": 7"), std::string::npos);
  EXPECT_NE(nodes.find("enode://x"), std::string::npos);
}

TEST(UpdateTest, WhatANodeGivesIsItsRecordAndAHigherSeqWinsOnlyOverASilentOne) {
  const auto key = crypto::PrivateKey::Generate(random_source);
  const Record stored = wire::SignRecord(key, 5, {}).value();
  const auto replaces = [&](NodeState was, NodeState is, uint64_t seq) {
    const Record met = wire::SignRecord(key, seq, {{"a", Hex("01")}}).value();
    const CrawlFile after = Updated({.rows = {{stored, was}}}, {.nodes = {{met, is}}},
                                    {.format = CrawlFormat::kNdjson});
    return after.rows.at(0).record.ToString() == met.ToString();
  };
  using enum CrawlState;
  for (const uint64_t seq : {1, 5, 6}) {
    EXPECT_TRUE(replaces(kAnswered, kAnswered, seq)) << seq;
    EXPECT_FALSE(replaces(kAnswered, kPending, seq)) << seq;
    EXPECT_FALSE(replaces(kAnswered, kSilent, seq)) << seq;
    EXPECT_EQ(replaces(kSilent, kSilent, seq), seq > 5);
  }
}

TEST(ResumeTest, AsksTheUnfinishedFirstAndDialsNoPrivateAddressOfAPublicCrawl) {
  const auto checked = [](int day) { return absl::UnixEpoch() + absl::Hours(24 * day); };
  const CrawlFile file{
      .rows = {
          {.record = At("8.0.0.3:9000"), .state = NodeState::kSilent, .last_check = checked(2)},
          {.record = At("8.0.0.2:9000"), .state = NodeState::kSilent, .last_check = checked(1)},
          {.record = At("8.0.0.1:9000")},
          {.record = At("8.0.0.9:9000"), .state = NodeState::kUndialable},
          {.record = At("10.0.0.1:9000"), .state = NodeState::kAnswered},
          {.record = At("127.0.0.1:9000"), .state = NodeState::kAnswered}}};
  sim::Network network(2);  // Seed 1 would give the crawler the key of the first record.
  std::vector<std::string> dialled;
  network.tap = [&](const sim::Datagram& packet) {
    dialled.push_back(packet.to.ip.ToString());
    return true;
  };
  dht::Crawler crawler(network.Add({.config = {.client_only = true}}).engine(), {}, [] {});
  crawler.Resume(ResumeOrder(file));
  network.clock().RunFor(std::chrono::milliseconds(900));
  EXPECT_EQ(dialled, (std::vector<std::string>{"8.0.0.1", "8.0.0.2", "8.0.0.3"}));
}

}  // namespace
}  // namespace kadgate::tools
