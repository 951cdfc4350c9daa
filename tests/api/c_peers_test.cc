// The C API's pool, traces and discv4, and where a node takes itself and its peers to be.

#include <numeric>

#include "tests/api/c_fixture.h"
#include "tests/support/files.h"

namespace kadgate::test::c {
namespace {

using CPeersTest = ApiTest;
KADGATE_IN_BOTH_MODES(CPeersTest);

TEST_P(CPeersTest, ARecordWithoutAnEntryKeepsItsNumberAndIsNotPublished) {
  const auto node = StartC(loop());
  ASSERT_EQ(Code(kadgate_node_set_entry(node.get(), "a", AsBytes("1").data(), 1)), 0);
  ASSERT_EQ(Code(kadgate_node_set_entry(node.get(), "b", AsBytes("2").data(), 1)), 0);
  const std::array keys = {"a", "secp256k1"};
  kadgate_record* made = nullptr;
  ASSERT_EQ(Code(kadgate_node_record_without(node.get(), keys.data(), 1, &made)), 0);
  const Record without = Record::Parse(kadgate_record_text(made)).value();
  kadgate_record_free(made);
  const Record own = Record::Parse(TextOf(node)).value();
  EXPECT_TRUE(!without.Get("a") && without.Get("b") && own.Get("a"));
  EXPECT_EQ(without.seq(), own.seq());
  EXPECT_EQ(Code(kadgate_node_record_without(node.get(), keys.data(), 2, &made)),
            KADGATE_INVALID_ARGUMENT);
  EXPECT_EQ(made, nullptr);
}

TEST_P(CPeersTest, APeerHasAnEndpointUnlessItsRecordHasNone) {
  const auto node = StartC(loop());
  const auto peer = Start();
  const auto client = StartC(loop(), Options({{"client_only", "true"}}));
  Heard heard;
  EXPECT_EQ(Code(kadgate_node_endpoint_of(node.get(), Parsed(peer->record().ToString()).get(), Tell,
                                          &heard)),
            0);
  EXPECT_EQ(Code(kadgate_node_endpoint_of(node.get(), RecordOf(client).get(), Tell, &heard)),
            KADGATE_INVALID_ARGUMENT);
  EXPECT_EQ(heard.all(), Texts{peer->listening().at(0).ToString()});
}

TEST_P(CPeersTest, TheAddressStatusNamesItsSource) {
  const auto source_of = [&](const Owned<kadgate_options>& options) {
    int source = -1;
    kadgate_node_address_status(
        StartC(loop(), options).get(),
        [](void* to, const kadgate_address_status* status) {
          *static_cast<int*>(to) = status->source;
        },
        &source);
    return source;
  };
  EXPECT_EQ(source_of(Options()), KADGATE_ADDRESS_SOURCE_HOST);
  EXPECT_EQ(source_of(Options({{"advertise", "127.0.0.9:7"}})), KADGATE_ADDRESS_SOURCE_OPERATOR);
}

TEST_P(CPeersTest, APoolServesTheGroupThatTheAskerWants) {
  struct Roles {
    NodeId wanted;
    NodeId other;
    NodeId asker;
  } roles;
  const auto groups_of = [](void* context, const kadgate_record* record) {
    const NodeId id = {ToArray<32>({kadgate_record_id(record), 32})};
    const auto* known = static_cast<const Roles*>(context);
    return id == known->wanted ? 0x80 : id == known->other ? 1 : -1;
  };
  const auto wanted_by = [](void* context, const kadgate_record* asker) -> uint8_t {
    return ToArray<32>({kadgate_record_id(asker), 32}) ==
                   static_cast<const Roles*>(context)->asker.bytes
               ? 0x80
               : 0;
  };
  const auto peers = StartNetwork(3);
  roles = {peers[0]->record().id(), peers[1]->record().id(), peers[2]->record().id()};
  const auto node = StartC(loop());
  for (const auto& peer : peers)
    kadgate_node_add_bootnode(node.get(), Parsed(peer->record().ToString()).get());
  Await([&] {
    Heard table;
    kadgate_node_peers(node.get(), OnRecord, &table);
    return table.size() == 3;
  });
  const auto set = [&](const Owned<kadgate_options>& options) {
    return Code(kadgate_node_set_pool(node.get(), options.get(), groups_of, wanted_by, &roles));
  };
  const auto served = [&] {
    const Result<std::vector<Record>> found;
    std::vector<int> distances(27);
    std::iota(distances.begin(), distances.end(), 230);
    peers[2]->FindNode(Record::Parse(TextOf(node)).value(), distances, found);
    return First(found).value();
  };

  EXPECT_EQ(set(Options({{"pool.capacity", "0"}})), KADGATE_INVALID_ARGUMENT);
  ASSERT_EQ(set(Options({{"pool.capacity", "9"}, {"pool.fill", "false"}})), 0);
  Await([&] { return Counter(node, "pool.group7") == 1 && Counter(node, "pool.group0") == 1; });
  EXPECT_EQ(Counter(node, "pool.kept"), 2);
  EXPECT_EQ(Counter(node, "pool.capacity"), 9);
  EXPECT_EQ(served(), std::vector{peers[0]->record()});
  ASSERT_EQ(Code(kadgate_node_set_pool(node.get(), nullptr, nullptr, nullptr, nullptr)), 0);
  EXPECT_EQ(served().size(), 3);
}

TEST_P(CPeersTest, APoolDoesNotKeepANodeWhoseGroupsAreOutOfRange) {
  const auto peers = StartNetwork(3);
  std::map<NodeId, int> groups = {{peers[0]->record().id(), 255},
                                  {peers[1]->record().id(), 256},
                                  {peers[2]->record().id(), 257}};
  const auto groups_of = [](void* context, const kadgate_record* record) {
    return (
        *static_cast<decltype(groups)*>(context))[{ToArray<32>({kadgate_record_id(record), 32})}];
  };
  const auto node = StartC(loop());
  const auto options = Options({{"pool.fill", "false"}});
  ASSERT_EQ(Code(kadgate_node_set_pool(node.get(), options.get(), groups_of, nullptr, &groups)), 0);
  for (const auto& peer : peers)
    kadgate_node_add_bootnode(node.get(), Parsed(peer->record().ToString()).get());
  Await([&] {
    Heard table;
    kadgate_node_peers(node.get(), OnRecord, &table);
    return table.size() == 3 && Counter(node, "pool.group7") == 1;
  });
  EXPECT_EQ(Counter(node, "pool.kept"), 1);
}

TEST_P(CPeersTest, EveryVisitorMayBeNull) {
  const auto peer = StartC(loop());
  const auto node = StartC(loop(), Options({{"bootnodes", TextOf(peer)}}));
  Heard table;
  Await([&] {
    kadgate_node_peers(node.get(), OnRecord, &table);
    return table.size() > 0;
  });
  kadgate_record_entries(RecordOf(node).get(), nullptr, nullptr);
  kadgate_node_listening(node.get(), nullptr, nullptr);
  kadgate_node_peers(node.get(), nullptr, nullptr);
  kadgate_node_address_status(node.get(), nullptr, nullptr);
  kadgate_node_counters(node.get(), nullptr, nullptr);
  kadgate_node_gate_status(node.get(), nullptr, nullptr);
  kadgate_node_topic_status(node.get(), nullptr, nullptr);
  kadgate_node_crawl_so_far(node.get(), nullptr, nullptr);
  EXPECT_EQ(Code(kadgate_node_endpoint_of(node.get(), RecordOf(peer).get(), nullptr, nullptr)), 0);
}

// What a test keeps of a trace, whose structs last only as long as the callback.
struct SeenTrace {
  int code = 0;
  Texts closest;
  std::map<std::string, std::vector<int64_t>> times;  // By ID: sent, challenged, answered, overdue.
  size_t records = 0;
};

void OnTrace(void* inbox, const kadgate_error* error, const kadgate_traced_lookup* trace) {
  SeenTrace seen{.code = error != nullptr ? error->code : 0};
  if (error == nullptr) {
    for (const auto* record :
         std::span(trace->result->closest->items, trace->result->closest->count)) {
      seen.closest.emplace_back(kadgate_record_text(record));
    }
    for (const auto* each : std::span(trace->requests, trace->request_count)) {
      std::vector<int64_t> times = {static_cast<int64_t>(each->sent_us), each->challenged_us,
                                    each->answered_us};
      times.insert(times.end(), each->overdue_us, each->overdue_us + each->overdue_count);
      seen.times.emplace(ToHex({each->node, 32}), times);
      seen.records += each->records;
    }
  }
  (*static_cast<Inbox<SeenTrace>*>(inbox))(seen);
}

TEST_P(CPeersTest, ATraceTellsAnAnswerFromSilence) {
  const auto peers = StartNetwork(2);
  const Record live = peers[0]->record();
  const Record gone = Departed();
  Inbox<SeenTrace> refused;
  Inbox<SeenTrace> traced;
  const auto options =
      Options({{"client_only", "true"}, {"bootnodes", live.ToString()}, {"lookup.paths", "17"}});
  const auto node = StartC(loop(), options);
  kadgate_node_add_bootnode(node.get(), Parsed(gone.ToString()).get());
  kadgate_node_trace_lookup(node.get(), gone.id().bytes.data(), options.get(), OnTrace, &refused);
  EXPECT_EQ(First(refused).code, KADGATE_INVALID_ARGUMENT);

  kadgate_node_trace_lookup(node.get(), gone.id().bytes.data(), nullptr, OnTrace, &traced);
  const SeenTrace trace = First(traced);
  ASSERT_EQ(trace.code, 0);
  EXPECT_EQ(std::ranges::count(trace.closest, live.ToString()), 1);
  EXPECT_GE(trace.records, 1);
  // Only the first peer's answer leads to the second, which is thus asked later, and is new to us.
  const auto& answered = trace.times.at(peers[1]->record().id().ToString());
  EXPECT_TRUE(0 < answered[0] && answered[0] < answered[1] && answered[1] < answered[2]);
  const auto& silent = trace.times.at(gone.id().ToString());
  EXPECT_EQ(silent[1], -1);
  EXPECT_EQ(silent[2], -1);
  EXPECT_GT(silent.at(3), silent[0]);
}

TEST_P(CPeersTest, AnEnodeIsPingedAndResolvedOnlyWithDiscv4) {
  Heard own;
  Heard pongs;
  Heard records;
  Heard refused;
  const auto options = Options({{"discv4", "true"}});
  const auto peer = StartC(loop(), options);
  const auto node = StartC(loop(), options);
  const auto without = StartC(loop());
  const std::string url = kadgate_record_enode_url(RecordOf(peer).get());
  kadgate_node_listening(node.get(), Tell, &own);
  kadgate_node_ping_enode(node.get(), url.c_str(), OnPong, &pongs);
  EXPECT_EQ(First(pongs), own.all().at(0));
  kadgate_node_resolve_enode(node.get(), url.c_str(), OnResolve, &records);
  EXPECT_EQ(First(records), TextOf(peer));
  kadgate_node_ping_enode(without.get(), url.c_str(), OnPong, &refused);
  EXPECT_EQ(First(refused), std::to_string(KADGATE_FAILED_PRECONDITION));
}

TEST_P(CPeersTest, AUrlIsAskedAndJoinedAndTheTablesAreListed) {
  Heard records;
  Heard refused;
  const auto options = Options({{"discv4", "true"}});
  const auto peer = StartC(loop(), options);
  const auto node = StartC(loop(), options);
  const std::string url = kadgate_record_enode_url(RecordOf(peer).get());
  const auto keep_all = [](void*, const kadgate_record*) { return 1; };
  ASSERT_EQ(kadgate_node_set_pool(node.get(), nullptr, keep_all, nullptr, nullptr), nullptr);
  kadgate_node_resolve_url(node.get(), url.c_str(), OnResolve, &records);
  EXPECT_EQ(First(records), TextOf(peer));
  kadgate_node_ping_url(node.get(), "enode://", OnPong, &refused);
  EXPECT_EQ(First(refused), std::to_string(KADGATE_INVALID_ARGUMENT));

  const std::string outside = url.substr(0, url.find('@')) + "@0.0.0.0:9";
  ASSERT_EQ(kadgate_node_add_bootnode_url(node.get(), url.c_str()), nullptr);
  ASSERT_EQ(kadgate_node_add_bootnode_url(node.get(), outside.c_str()), nullptr);
  const auto tell_record = [](void* heard, const kadgate_record* record) {
    Tell(heard, kadgate_record_text(record));
  };
  const auto tell_peer = [](void* heard, const kadgate_discv4_peer* each) {
    if (each->record != nullptr) Tell(heard, kadgate_record_text(each->record));
  };
  Await([&] {
    Heard listed;
    Heard warnings;
    kadgate_node_pool_peers(node.get(), tell_record, &listed);
    kadgate_node_discv4_peers(node.get(), tell_peer, &listed);
    kadgate_node_warnings(node.get(), Tell, &warnings);
    return listed.all() == std::vector(2, TextOf(peer)) && warnings.all().size() == 1 &&
           warnings.all()[0].ends_with("not a unicast address");
  });
}

}  // namespace
}  // namespace kadgate::test::c
