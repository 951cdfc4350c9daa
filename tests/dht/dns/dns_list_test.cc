#include "dht/dns_list.h"

#include <gtest/gtest.h>

#include "absl/strings/escaping.h"
#include "bench/sim/network.h"
#include "crypto/keccak.h"
#include "dht/dns_seeds.h"

namespace kadgate::dht {
namespace {

using wire::TreeLink;

class DnsListTest : public testing::Test {
 protected:
  std::vector<Record> Records(size_t count) {
    std::vector<Record> records;
    while (records.size() < count) {
      records.push_back(wire::SignRecord(crypto::PrivateKey::Generate(random_), 1, {}).value());
    }
    return records;
  }

  TreeLink Link(const std::string& domain) { return *TreeLink::Make(key_.public_key(), domain); }

  wire::SignedTree Publish(const std::string& domain, const std::vector<Record>& records,
                           const std::vector<TreeLink>& links = {}, uint64_t seq = 5) {
    wire::SignedTree tree = wire::SignTree(key_, seq, records, links);
    zone_[domain] = {"v=spf1 -all", tree.root};
    for (const auto& [hash, text] : tree.entries) zone_[(hash + '.').append(domain)] = {text};
    return tree;
  }

  void PublishRoot(const std::string& domain, const std::string& records,
                   const std::string& links) {
    const std::string root = "enrtree-root:v1 e=" + records + " l=" + links + " seq=1";
    const auto signature = key_.SignRecoverable(crypto::Keccak256({AsBytes(root)}));
    zone_[domain] = {root + " sig=" + absl::WebSafeBase64Escape(std::string(AsText(signature)))};
  }

  // Publishes any text under its hash, and returns that.
  std::string PublishEntry(const std::string& domain, const std::string& text) {
    const crypto::Hash hash = crypto::Keccak256({AsBytes(text)});
    std::string name;
    for (size_t bit = 0; bit < 120; bit += 5) {
      const uint64_t digit = LoadBigEndian(ByteView(hash).subspan(bit / 8, 2)) >> (11 - bit % 8);
      name += "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567"[digit & 31];
    }
    zone_[name + "." + domain] = {text};
    return name;
  }

  std::vector<DnsList> Read(const TreeLink& link, DnsListReader::Options options = {}) {
    std::vector<DnsList> lists;
    const auto query = [this](const std::string& name, const auto& done) {
      ++queries_;
      clock_.Post(std::chrono::milliseconds(1), [done, texts = zone_[name]] { done(texts); });
    };
    const DnsListReader reader(link, std::move(options), query, random_,
                               [&](std::vector<DnsList> read) { lists = std::move(read); });
    EXPECT_TRUE(clock_.RunUntil([&] { return !lists.empty(); }, std::chrono::minutes(1)));
    return lists;
  }

  void ExpectRefused(const std::string& cause, DnsListReader::Options options = {}) {
    const auto lists = Read(Link("a.test"), std::move(options));
    ASSERT_EQ(lists.size(), 1);
    EXPECT_NE(lists[0].status.ToString().find(cause), std::string::npos) << lists[0].status;
    EXPECT_TRUE(lists[0].records.empty());
  }

  sim::VirtualClock clock_;
  sim::SeededRandom random_{3};
  crypto::PrivateKey key_ = crypto::PrivateKey::Generate(random_);
  std::map<std::string, std::vector<std::string>> zone_;
  size_t queries_ = 0;
};

TEST_F(DnsListTest, ReadsBackTreesOfEveryDepth) {
  for (const size_t count : {0, 1, 13, 14, 170}) {
    auto records = Records(count);
    const auto tree = Publish("a.test", records);
    for (const auto& [hash, text] : tree.entries) EXPECT_LE(text.size(), 370);
    DnsList list = Read(Link("A.test.")).at(0);
    EXPECT_TRUE(list.status.ok()) << list.status;
    EXPECT_EQ(list.seq, 5);
    std::ranges::sort(records, {}, &Record::id);
    std::ranges::sort(list.records, {}, &Record::id);
    EXPECT_EQ(list.records, records);
  }
}

TEST_F(DnsListTest, RefusesAListWhenAnyEntryIsChanged) {
  const auto records = Records(15);
  for (const auto& [hash, text] : Publish("a.test", records, {Link("b.test")}).entries) {
    zone_[hash + ".a.test"] = {Records(1)[0].ToString()};
    ExpectRefused("does not match its hash");
    zone_[hash + ".a.test"] = {text};
  }
}

TEST_F(DnsListTest, RefusesARootThatIsChangedOrSignedByAnotherKey) {
  std::string root = Publish("a.test", Records(2)).root;
  zone_["a.test"] = {root.replace(root.find("seq=5"), 5, "seq=6")};
  ExpectRefused("signature");
  zone_["a.test"] = {wire::SignTree(crypto::PrivateKey::Generate(random_), 5, {}, {}).root};
  ExpectRefused("signature");
  zone_["a.test"] = {root.substr(0, root.size() - 10)};
  ExpectRefused("malformed");
}

TEST_F(DnsListTest, RefusesAnOlderVersionButNotTheSame) {
  Publish("a.test", Records(2));
  ExpectRefused("old version", {.seen = {{Link("a.test").ToString(), 6}}});
  EXPECT_EQ(Read(Link("a.test"), {.seen = {{Link("a.test").ToString(), 5}}})[0].records.size(), 2);
}

TEST_F(DnsListTest, RefusesLeavesInTheWrongSubtree) {
  const std::string link = PublishEntry("a.test", Link("b.test").ToString());
  const std::string record = PublishEntry("a.test", Records(1)[0].ToString());
  PublishRoot("a.test", link, link);
  ExpectRefused("a link among the records");
  PublishRoot("a.test", record, record);
  ExpectRefused("a record among the links");
}

TEST_F(DnsListTest, PassesOverABadRecordAndAsksForARepeatedBranchOnce) {
  const auto branch = [this](const std::string& a, const std::string& b) {
    return PublishEntry("a.test", "enrtree-branch:" + a + "," + b);
  };
  std::string top =
      branch(PublishEntry("a.test", "enr:AAAA"), PublishEntry("a.test", Records(1)[0].ToString()));
  for (int depth = 0; depth < 40; ++depth) top = branch(top, top);
  PublishRoot("a.test", top, PublishEntry("a.test", "enrtree-branch:"));
  const DnsList list = Read(Link("a.test")).at(0);
  EXPECT_EQ(list.records.size(), 1);
  EXPECT_EQ(list.invalid_records, 1);
  EXPECT_EQ(queries_, 45);
}

TEST_F(DnsListTest, ReadsEachListOfALoopOnceAndSurvivesADeadLink) {
  Publish("a.test", Records(1), {Link("b.test"), Link("a.test")});
  Publish("b.test", Records(2), {Link("a.test"), Link("gone.test")});
  const auto lists = Read(Link("a.test"));
  ASSERT_EQ(lists.size(), 3);
  EXPECT_EQ(lists[0].records.size(), 1);
  EXPECT_EQ(lists[1].records.size(), 2);
  EXPECT_TRUE(absl::IsUnavailable(lists[2].status));
  EXPECT_EQ(Read(Link("a.test"), {.follow_links = false}).size(), 1);
}

TEST_F(DnsListTest, StopsAnEndlessChainOfLinks) {
  const auto domain = [](int i) { return std::to_string(i) + ".test"; };
  for (int i = 0; i < 100; ++i) Publish(domain(i), {}, {Link(domain(i + 1))});
  const auto lists = Read(Link(domain(0)));
  EXPECT_EQ(lists.size(), DnsListReader::kMaxLists + 1);
  EXPECT_FALSE(lists.back().status.ok());
}

TEST_F(DnsListTest, TakesOnlyASampleWhenThatIsEnough) {
  Publish("a.test", Records(400));
  EXPECT_GE(Read(Link("a.test"), {.enough = 20}).at(0).records.size(), 20);
  EXPECT_LT(queries_, 100);
}

TEST_F(DnsListTest, RefusesMalformedUrls) {
  const std::string good = Link("a.test").ToString();
  const std::string key = good.substr(0, good.find('@'));
  EXPECT_EQ(TreeLink::Parse(good)->ToString(), good);
  for (const std::string& url : {key, key + "@", key + "@a..test", key + "@a b", key + "A@a.test",
                                 good.substr(1), std::string("enrtree://@a.test")}) {
    EXPECT_FALSE(TreeLink::Parse(url).ok()) << url;
  }
}

TEST_F(DnsListTest, AMissingLeafCostsOneRecordAndNoMore) {
  const wire::SignedTree tree = Publish("a.test", Records(60));
  const auto leaf = std::ranges::find_if(
      tree.entries, [](auto& each) { return each.second.starts_with("enr:"); });
  zone_[leaf->first + ".a.test"] = {};
  const DnsList list = Read(Link("a.test")).at(0);
  EXPECT_TRUE(list.status.ok());
  EXPECT_EQ(list.records.size(), 59);
  EXPECT_EQ(list.unread_entries, 1);
}

TEST_F(DnsListTest, SeedsAreSoughtWithinSecondsWhileAloneAndThenEveryHalfHour) {
  using std::chrono::minutes;
  sim::Network network(7);
  sim::Host& node = network.Add();
  sim::Host& first = network.Add();
  sim::Host& second = network.Add();
  std::vector<Time> readings;
  const auto query = [&](const std::string& name, const auto& done) {
    if (name == "a.test") readings.push_back(network.clock().now());
    network.clock().Post({}, [done, texts = zone_[name]] { done(texts); });
  };
  const DnsSeeds seeds(node.engine(),
                       {.links = {Link("a.test")}, .open_resolver = [&] { return query; }});
  network.clock().RunFor(minutes(7));
  Publish("a.test", {first.record()});
  network.clock().RunFor(std::chrono::seconds(11));
  EXPECT_NE(node.engine().table().Find(first.id()), nullptr);

  readings.clear();
  Publish("a.test", {second.record()}, {}, 6);
  network.clock().RunFor(minutes(61));
  EXPECT_EQ(readings.size(), 2);
  EXPECT_NE(node.engine().table().Find(second.id()), nullptr);

  // Its peers go, and it does not wait for the half hour.
  first.Stop();
  second.Stop();
  sim::Host& third = network.Add();
  Publish("a.test", {third.record()}, {}, 7);
  network.clock().RunFor(minutes(5));
  EXPECT_NE(node.engine().table().Find(third.id()), nullptr);
}

}  // namespace
}  // namespace kadgate::dht
