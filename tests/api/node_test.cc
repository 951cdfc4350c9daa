// What each function of Node does.

#include <set>

#include "tests/api/fixture.h"
#include "tests/support/files.h"

namespace kadgate::test {
namespace {

using namespace std::chrono_literals;
using Code = absl::StatusCode;

using NodeTest = ApiTest;
KADGATE_IN_BOTH_MODES(NodeTest);

Endpoint At(std::string_view text) { return Endpoint::Parse(text).value(); }

TEST_P(NodeTest, PongTellsOurAddressAndThePeersSeq) {
  const auto a = Start();
  const auto b = Start();
  const Pong pong = Ping(*a, b->record()).value();
  EXPECT_EQ(std::vector{pong.observed}, a->listening());
  EXPECT_EQ(pong.record_seq, b->record().seq());
  EXPECT_GT(pong.round_trip, 0s);
}

TEST_P(NodeTest, StartNamesWhatIsWrong) {
  const auto holder = Start();
  const auto error = [&](NodeOptions options) { return TryStart(std::move(options)).status(); };
  EXPECT_EQ(error({.listen = holder->listening()}).code(), Code::kAlreadyExists);
  EXPECT_EQ(error({.secret_key = Bytes(32, 0)}).code(), Code::kInvalidArgument);
  EXPECT_EQ(error({.protocol_id = "short"}).code(), Code::kInvalidArgument);
  EXPECT_EQ(error({.gate = {.specs = {"absent"}}}).code(), Code::kInvalidArgument);
  EXPECT_EQ(Node::Start({}, nullptr).status().code(), Code::kInvalidArgument);
}

TEST_P(NodeTest, SecretKeyGivesTheIdOfEip778) {
  NodeOptions options = Loopback();
  options.secret_key = Hex("b71c71a67e1177ad4e901695e1b4b9ee17ae16c6668d313eac2f96dbcda3f291");
  EXPECT_EQ(Start(options)->record().id().ToString(),
            "a448f24c6d18e575453db13171562b71999873db5b286df957af199ec94617f7");
}

TEST_P(NodeTest, DataDirKeepsTheIdentityAndThePeers) {
  const TempDir folder;
  const auto peer = Start();
  NodeOptions options = Loopback({peer->record()});
  options.data_dir = folder.path();
  auto node = Start(options);
  const NodeId id = node->record().id();
  Await([&] { return !node->Peers().empty(); });
  node.reset();
  options.bootnodes.clear();
  node = Start(options);
  EXPECT_EQ(node->record().id(), id);
  Await([&] { return node->Peers() == std::vector{peer->record()}; });
}

TEST_P(NodeTest, RequestsFailWithTheDocumentedCodes) {
  NodeOptions options = Loopback();
  options.request_timeout = 20ms;
  const auto node = Start(options);
  const Record gone = Departed();
  options.client_only = true;
  EXPECT_EQ(Ping(*node, gone).status().code(), Code::kDeadlineExceeded);
  EXPECT_EQ(Ping(*node, node->record()).status().code(), Code::kInvalidArgument);
  EXPECT_EQ(Ping(*node, Start(options)->record()).status().code(), Code::kInvalidArgument);
  EXPECT_EQ(Talk(*node, gone, "p", {}, {.attempts = 0}).status().code(), Code::kInvalidArgument);
  EXPECT_EQ(Talk(*node, gone, "p", {}, {.timeout = Duration::max()}).status().code(),
            Code::kInvalidArgument);

  const Result<std::vector<Record>> far;
  const Result<LookupResult> pathless;
  const Result<LookupResult> alone;
  const Result<Record> absent;
  node->FindNode(gone, {257}, far);
  node->Lookup({}, {.paths = 0}, pathless);
  node->Lookup({}, {}, alone);
  node->Resolve(gone, absent);
  EXPECT_EQ(First(far).status().code(), Code::kInvalidArgument);
  EXPECT_EQ(First(pathless).status().code(), Code::kInvalidArgument);
  EXPECT_EQ(First(alone).status().code(), Code::kUnavailable);
  EXPECT_EQ(First(absent).status().code(), Code::kNotFound);
}

TEST_P(NodeTest, FindNodeReturnsTheDistancesAskedFor) {
  const auto nodes = StartNetwork(2);
  const auto asker = Start();
  const Record first = nodes[0]->record();
  const Record second = nodes[1]->record();
  const Result<std::vector<Record>> found;
  asker->FindNode(first, {0, LogDistance(first.id(), second.id())}, found);
  const std::vector<Record> records = First(found).value();
  EXPECT_EQ(std::ranges::count(records, first), 1);
  EXPECT_EQ(std::ranges::count(records, second), 1);
}

TEST_P(NodeTest, LookupFindsTheTargetFirstThroughALateBootnode) {
  const auto nodes = StartNetwork(5);
  const auto node = Start();
  node->AddBootnodes({nodes[0]->record()});
  const Result<LookupResult> found;
  node->Lookup(nodes[3]->record().id(), {.paths = 2}, found);
  const LookupResult result = First(found).value();
  EXPECT_EQ(result.closest.size(), nodes.size());
  EXPECT_EQ(result.closest.at(0), nodes[3]->record());
  EXPECT_GE(result.requests, 5);
}

TEST_P(NodeTest, EntriesReachWatchersAndPeers) {
  const auto nodes = StartNetwork(2);
  const Record old = nodes[0]->record();
  const Inbox<Record> changes;
  nodes[0]->WatchRecord(changes);
  ASSERT_TRUE(nodes[0]->SetEntry("role", AsBytes("relay")).ok());
  EXPECT_EQ(AsText(First(changes).Get("role").value()), "relay");

  const Result<Record> by_id;
  const Result<Record> by_record;
  nodes[1]->Resolve(old.id(), by_id);
  nodes[1]->Resolve(old, by_record);
  EXPECT_EQ(First(by_id).value(), nodes[0]->record());
  EXPECT_EQ(First(by_record).value(), nodes[0]->record());

  EXPECT_FALSE(nodes[0]->SetEntry("big", Bytes(300)).ok());
  EXPECT_FALSE(nodes[0]->RemoveEntry("secp256k1").ok());
  ASSERT_TRUE(nodes[0]->RemoveEntry("role").ok());
  Await([&] { return changes.size() == 2; });
  EXPECT_FALSE(changes.all()[1].Get("role"));
  Await([&] { return nodes[1]->Peers() == std::vector{nodes[0]->record()}; });
}

TEST_P(NodeTest, ValuesOfEveryKindChangeTogetherOrNotAtAll) {
  const auto fork = RecordValue::FromList(
      {RecordValue::FromBytes(Bytes{0x23, 0xaa, 0x13, 0x51}), RecordValue::FromInteger(0)});
  NodeOptions options = Loopback();
  options.values = {{"tcp", RecordValue::FromInteger(9000)}, {"c", RecordValue::FromText("t 1")}};
  const auto node = Start(options);
  EXPECT_EQ(ToHex(node->record().Entries()["tcp"]), "822328");
  const Inbox<Record> changes;
  node->WatchRecord(changes);

  for (const Bytes& large : {Bytes(250), Bytes(5000)}) {
    const absl::Status status = node->SetValues(
        {{"c", std::nullopt}, {"z", RecordValue::FromList({RecordValue::FromBytes(large)})}});
    EXPECT_NE(status.message().find("300 bytes"), std::string::npos) << status;
  }
  ASSERT_TRUE(node->SetValues({{"c", std::nullopt}, {"eth", RecordValue::FromList({fork})}}).ok());
  const Record record = First(changes);
  EXPECT_EQ(ToHex(record.Entries()["eth"]), "c7c68423aa135180");
  EXPECT_FALSE(record.Get("c"));

  const Record without = node->RecordWithout({"eth"}).value();
  EXPECT_EQ(without.seq(), record.seq());
  EXPECT_EQ(without.Entries().size() + 1, record.Entries().size());
  EXPECT_EQ(node->record(), record);
  for (const char* text : {"rlp:", "rlp:8000", "rlp:c28100", "int:", "int:-1", "int:0x1", "123"}) {
    EXPECT_FALSE(RecordValue::Parse(text).ok()) << text;
  }
}

TEST_P(NodeTest, APoolServesWhomItsOptionsChoose) {
  const auto nodes = StartNetwork(4);
  const Record chosen = nodes[2]->record();
  const auto groups_of = [chosen](const Record& record) {
    return record.id() == chosen.id() ? std::optional<uint8_t>(4) : std::nullopt;
  };
  EXPECT_FALSE(nodes[0]->SetPool({.groups_of = groups_of, .capacity = 0}).ok());
  ASSERT_TRUE(nodes[0]->SetPool({.groups_of = groups_of, .fill = false}).ok());
  Await([&] { return nodes[0]->Counters()["pool.group2"] == 1; });
  const auto served = [&] {
    const Result<std::vector<Record>> found;
    std::vector<int> distances;
    for (int distance = 230; distance <= 256; ++distance) distances.push_back(distance);
    nodes[1]->FindNode(nodes[0]->record(), distances, found);
    return First(found).value();
  };
  EXPECT_EQ(served(), std::vector{chosen});
  ASSERT_TRUE(nodes[0]->SetPool({}).ok());
  EXPECT_EQ(served().size(), 3);
}

TEST_P(NodeTest, Discv4IsAskedForByOption) {
  NodeOptions options = Loopback();
  options.discv4 = true;
  const auto peer = Start(options);
  const std::string url = peer->record().EnodeUrl().value();
  const auto without = Start();
  const Result<Pong> pong;
  without->PingEnode(url, pong);
  EXPECT_TRUE(absl::IsFailedPrecondition(First(pong).status()));
  EXPECT_TRUE(absl::IsFailedPrecondition(without->AddEnodes({url})));

  const auto node = Start(options);
  const Result<Record> record;
  node->Cancel(node->PingEnode(url, nullptr));
  node->ResolveEnode(url, record);
  EXPECT_EQ(First(record).value(), peer->record());
  EXPECT_TRUE(absl::IsInvalidArgument(node->AddEnodes({"enode://"})));
  ASSERT_TRUE(node->AddEnodes({url}).ok());
  Await([&] { return node->Peers() == std::vector{peer->record()}; });
}

TEST_P(NodeTest, ANodeIsJoinedAndAskedByAUrlWithAName) {
  const auto peer = Start();
  const std::string key = peer->record().EnodeUrl().value().substr(0, 136);
  const std::string url = key + "@localhost:" + std::to_string(peer->listening().at(0).port);
  NodeOptions options = Loopback();
  options.bootnode_urls = {url};
  const auto node = Start(options);
  const Result<LookupResult> found;
  node->Lookup({}, {}, found);
  EXPECT_EQ(First(found).value().closest, std::vector{peer->record()});

  const Result<Pong> pong;
  const Result<Record> own;
  node->Cancel(node->ResolveUrl(url, nullptr));
  node->PingUrl(url, pong);
  EXPECT_EQ(First(pong).value().observed, node->listening().at(0));
  peer->ResolveUrl(url, own);
  EXPECT_TRUE(absl::IsInvalidArgument(First(own).status()));
  EXPECT_TRUE(absl::IsInvalidArgument(node->AddBootnodeUrls({url, key})));
  EXPECT_TRUE(node->Warnings().empty());
}

TEST_P(NodeTest, DiscoverReportsOnlyWhatPassesTheFilter) {
  const auto nodes = StartNetwork(4);
  const Inbox<Record> seen;
  const Inbox<Record> reported;
  const Record wanted = nodes[2]->record();
  const auto filter = [=](const Record& record) {
    seen(record);
    return record == wanted;
  };
  nodes[0]->Discover(filter, reported);
  Await([&] { return seen.size() == 3 && reported.size() > 0; });
  EXPECT_EQ(reported.all(), std::vector{wanted});
}

TEST_P(NodeTest, TalkCarriesTheLargestMessagesAndNoLarger) {
  const auto a = Start();
  const auto b = Start();
  const Inbox<TalkRequest> requests;
  b->HandleTalk("p", [=](TalkRequest request) {
    EXPECT_FALSE(request.respond(Bytes(kMaxTalkSize + 1)));
    EXPECT_TRUE(request.respond(Bytes(kMaxTalkSize, 7)));
    request.respond(AsBytes("too late"));
    requests(std::move(request));
  });
  const Bytes largest(kMaxTalkSize - 1, 9);
  EXPECT_EQ(Talk(*a, b->record(), "p", largest).value(), Bytes(kMaxTalkSize, 7));
  EXPECT_EQ(First(requests).payload, largest);
  EXPECT_EQ(First(requests).peer, a->record());
  EXPECT_EQ(First(requests).from, a->listening()[0]);
  EXPECT_EQ(Talk(*a, b->record(), "p", Bytes(kMaxTalkSize + 6)).status().code(),
            Code::kInvalidArgument);
}

TEST_P(NodeTest, TalkHandlersAreReplacedAndCancelled) {
  const auto a = Start();
  const auto b = Start();
  const auto say = [&](const std::string& protocol, uint8_t byte) {
    const Operation operation =
        b->HandleTalk(protocol, [=](const TalkRequest& request) { request.respond(Bytes{byte}); });
    b->Peers();  // Waits for the node's thread.
    return operation;
  };
  const Operation first = say("p", 1);
  const Operation second = say("p", 2);
  b->Cancel(first);
  EXPECT_EQ(Talk(*a, b->record(), "p").value(), Bytes{2});
  b->Cancel(second);
  EXPECT_EQ(Talk(*a, b->record(), "p").value(), Bytes());
  say("kadgate/mine", 3);
  EXPECT_EQ(Talk(*a, b->record(), "kadgate/mine").value(), Bytes());
}

TEST_P(NodeTest, TalkIsAnsweredLaterFromAnotherThread) {
  const auto a = Start();
  auto b = Start();
  const Inbox<TalkRequest> requests;
  b->HandleTalk("p", requests);
  const Result<Bytes> answer;
  a->Talk(b->record(), "p", {}, kPatient, answer);
  const std::jthread worker([request = First(requests)] { request.respond(Bytes{1}); });
  EXPECT_EQ(First(answer).value(), Bytes{1});

  a->Talk(b->record(), "p", {}, kPatient, nullptr);
  Await([&] { return requests.size() == 2; });
  const std::jthread racer([&] { EXPECT_TRUE(requests.all()[1].respond(Bytes{2})); });
  b.reset();
}

TEST_P(NodeTest, BansHoldUntilLifted) {
  const auto nodes = StartNetwork(2);
  const Record peer = nodes[1]->record();
  const auto check = [&](const auto& target) {
    ASSERT_TRUE(nodes[0]->Ban(target, Duration::max()).ok());
    EXPECT_TRUE(nodes[0]->Peers().empty());
    EXPECT_EQ(Ping(*nodes[0], peer).status().code(), Code::kPermissionDenied);
    EXPECT_EQ(nodes[0]->Ban(target, -1s).code(), Code::kInvalidArgument);
    ASSERT_TRUE(nodes[0]->Ban(target, 0s).ok());
    EXPECT_TRUE(Ping(*nodes[0], peer).ok());
  };
  check(peer.id());
  check(Subnet::Parse("127.0.0.0/8").value());
}

TEST_P(NodeTest, GateCallbackDecidesAndIsAskedAgainAfterAReload) {
  const auto member = Start();
  const auto outsider = Start();
  std::atomic<bool> open = true;
  NodeOptions options = Loopback();
  options.gate.callback = [&, id = member->record().id()](const Applicant& peer,
                                                          const auto& answer) {
    std::jthread([&] { answer(open && peer.record.id() == id); }).join();
  };
  const auto node = Start(options);
  EXPECT_TRUE(Ping(*node, member->record()).ok());
  EXPECT_EQ(Ping(*node, outsider->record()).status().code(), Code::kPermissionDenied);
  Await([&] { return node->Peers() == std::vector{member->record()}; });
  EXPECT_EQ(node->gate_status().admitted.at(0).record, member->record());
  EXPECT_EQ(node->gate_status().refusals.size(), 1);

  open = false;
  EXPECT_TRUE(node->ReloadGate().ok());
  Await([&] { return node->Peers().empty(); });
}

TEST_P(NodeTest, OnePortServesBothFamilies) {
  const auto both = Start({.listen = {At("127.0.0.1:0"), At("[::1]:0")}});
  const auto v4 = Start();
  const auto v6 = Start({.listen = {At("[::1]:0")}});
  const Record record = both->record();
  EXPECT_EQ(record.udp4().value().port, record.udp6().value().port);
  EXPECT_EQ(Ping(*v4, record).value().observed, v4->listening()[0]);
  EXPECT_EQ(Ping(*v6, record).value().observed, v6->listening()[0]);
  EXPECT_EQ(Ping(*v4, v6->record()).status().code(), Code::kInvalidArgument);
  Await([&] { return both->Peers().size() == 2; });

  const std::vector<Endpoint> wildcards = Start({})->listening();
  ASSERT_EQ(wildcards.size(), 2);
  EXPECT_EQ(wildcards[0].port, wildcards[1].port);
}

TEST_P(NodeTest, ManyNodesShareAProcess) {
  std::vector<std::unique_ptr<Node>> nodes;
  nodes.push_back(Start());
  while (nodes.size() < 40) nodes.push_back(Start(Loopback({nodes[0]->record()})));
  for (const auto& node : nodes) Await([&] { return node->Peers().size() >= 8; });
  const Inbox<Record> found;
  nodes[0]->Discover(nullptr, found);
  Await([&] { return found.size() >= 39; });
  std::set<NodeId> ids;
  for (const Record& record : found.all()) ids.insert(record.id());
  EXPECT_EQ(ids.size(), 39);
}

}  // namespace
}  // namespace kadgate::test
