// The C API: that each function reaches its namesake, and each field its place.

#include "tests/api/c_fixture.h"
#include "tests/support/files.h"

namespace kadgate::test::c {
namespace {

using CTest = ApiTest;
KADGATE_IN_BOTH_MODES(CTest);

template <typename T>
void Keep(void* inbox, T* item) {
  (*static_cast<Inbox<T*>*>(inbox))(item);
}

TEST(COptions, ABadValueOrNameIsAnErrorThatNamesTheOption) {
  const auto options = Options({{"default_port", "0"},
                                {"request_timeout", "1.5s"},
                                {"limits.handshakes", "1,2,3"},
                                {"gate.policy", "all"},
                                {"gate.verdict_lifetime", "2h"}});
  for (const std::string name :
       {"listen", "advertise", "default_port", "client_only", "bootnodes", "netrestrict",
        "request_timeout", "limits.requests", "limits.allow", "gate.policy", "topic_scheme", "x",
        "pool.fill", "monitor.interval", "monitor.resume", "dns_list.follow_links"}) {
    const Owned<kadgate_error> error(kadgate_options_set(options.get(), name.c_str(), "70000"),
                                     kadgate_error_free);
    ASSERT_NE(error, nullptr) << name;
    EXPECT_EQ(error->code, KADGATE_INVALID_ARGUMENT);
    EXPECT_TRUE(std::string(error->message).starts_with(name + ": "));
  }
  kadgate_node* node = nullptr;
  EXPECT_EQ(Code(kadgate_node_start(Options({{"gate.specs", "absent"}}).get(), nullptr, &node)),
            KADGATE_INVALID_ARGUMENT);
}

TEST_P(CTest, OptionsAndEntriesReachTheRecord) {
  Heard log;
  Heard changes;
  const auto options = Options({{"advertise", "127.0.0.9:7"}});
  kadgate_options_set_secret_key(
      options.get(),
      Hex("b71c71a67e1177ad4e901695e1b4b9ee17ae16c6668d313eac2f96dbcda3f291").data());
  kadgate_options_set_entry(options.get(), "a", AsBytes("one").data(), 3);
  kadgate_options_set_log(
      options.get(), [](void* heard, int, const char* line) { Tell(heard, line); }, &log);
  const auto node = StartC(loop(), options);
  const Record first = Record::Parse(TextOf(node)).value();
  EXPECT_TRUE(first.id().ToString().starts_with("a448f24c"));
  EXPECT_EQ(first.udp4().value().ToString(), "127.0.0.9:7");
  EXPECT_EQ(AsText(first.Get("a").value()), "one");

  kadgate_node_watch_record(node.get(), OnRecord, &changes);
  EXPECT_EQ(Code(kadgate_node_remove_entry(node.get(), "a")), 0);
  EXPECT_FALSE(Record::Parse(First(changes)).value().Get("a"));
  EXPECT_EQ(Code(kadgate_node_set_entry(node.get(), "empty", nullptr, 0)), 0);
  size_t size = 1;
  EXPECT_NE(kadgate_record_get(RecordOf(node).get(), "empty", &size), nullptr);
  EXPECT_EQ(size, 0);
  Await([&] { return std::ranges::count(log.all(), "our record is now " + TextOf(node)) == 1; });
}

TEST_P(CTest, ListsAndIntegersReachTheRecord) {
  const auto options = Options({});
  EXPECT_EQ(Code(kadgate_options_set_value(options.get(), "tcp", "int:x")),
            KADGATE_INVALID_ARGUMENT);
  EXPECT_EQ(Code(kadgate_options_set_value(options.get(), "tcp", "int:9000")), 0);
  const auto node = StartC(loop(), options);
  const auto rlp_of = [&](const char* key) {
    const auto record = RecordOf(node);
    size_t size = 0;
    const uint8_t* value = kadgate_record_get_rlp(record.get(), key, &size);
    return value != nullptr ? ToHex({value, size}) : "absent";
  };
  EXPECT_EQ(rlp_of("tcp"), "822328");
  const std::array keys = {"eth", "tcp"};
  const std::array<const char*, 2> values = {"rlp:c7c68423aa135180", nullptr};
  EXPECT_EQ(Code(kadgate_node_set_values(node.get(), keys.data(), values.data(), 2)), 0);
  EXPECT_EQ(rlp_of("eth"), "c7c68423aa135180");
  EXPECT_EQ(rlp_of("tcp"), "absent");
}

TEST_P(CTest, RequestsAndLookupsFindThePeer) {
  const auto peer = StartC(loop());
  const auto to = RecordOf(peer);
  const uint8_t* id = kadgate_record_id(to.get());
  Heard own;
  Heard pongs;
  Heard found;
  const auto owner = StartC(loop());
  kadgate_node* node = owner.get();
  kadgate_node_listening(node, Tell, &own);
  kadgate_node_ping(node, to.get(), OnPong, &pongs);
  EXPECT_EQ(First(pongs), own.all().at(0));

  kadgate_node_add_bootnode(node, to.get());
  const int distance = 0;
  kadgate_node_find_node(
      node, to.get(), &distance, 1,
      [](void* heard, const kadgate_error*, const kadgate_records* records) {
        for (size_t i = 0; i < records->count; ++i) OnRecord(heard, records->items[i]);
      },
      &found);
  kadgate_node_lookup(
      node, id, 0,
      [](void* heard, const kadgate_error*, const kadgate_lookup_result* result) {
        EXPECT_GT(result->requests, 0);
        OnRecord(heard, result->closest->items[0]);
      },
      &found);
  kadgate_node_resolve_id(node, id, OnResolve, &found);
  kadgate_node_resolve_record(node, to.get(), OnResolve, &found);
  const kadgate_operation walk = kadgate_node_discover(
      node, [](void* heard, const kadgate_record* record) { return OnRecord(heard, record), true; },
      OnRecord, &found);
  Await([&] { return found.size() == 6; });
  kadgate_node_cancel(node, walk);
  Await([&] { return kadgate_node_peers(node, OnRecord, &found), found.size() > 6; });
  EXPECT_EQ(found.all(), Texts(7, TextOf(peer)));

  EXPECT_EQ(Code(kadgate_node_ban(node, "nobody", 1)), KADGATE_INVALID_ARGUMENT);
  EXPECT_EQ(Code(kadgate_node_ban(node, ToHex({id, 32}).c_str(), UINT64_MAX)), 0);
  kadgate_node_ping(node, to.get(), OnPong, &pongs);
  Await([&] { return pongs.size() == 2; });
  EXPECT_EQ(pongs.all()[1], std::to_string(KADGATE_PERMISSION_DENIED));
}

TEST_P(CTest, TalkIsAnsweredLaterUnderANameWithAZero) {
  Inbox<kadgate_talk_request*> requests;
  Heard answers;
  const auto server = StartC(loop());
  const auto client = StartC(loop());
  kadgate_node_handle_talk(server.get(), "P\0a", 3, Keep, &requests);
  const auto ask = [&](char last) {
    const char protocol[] = {'P', 0, last};
    kadgate_node_talk(
        client.get(), RecordOf(server).get(), protocol, 3, AsBytes("hi").data(), 2, 30000, 0,
        [](void* heard, const kadgate_error* error, const uint8_t* answer, size_t size) {
          Tell(heard, error ? error->message : ToHex({answer, size}).c_str());
        },
        &answers);
  };
  ask('b');
  EXPECT_EQ(First(answers), "");
  ask('a');
  const Owned<kadgate_talk_request> request(First(requests), kadgate_talk_request_free);
  EXPECT_EQ(kadgate_record_text(request->peer), TextOf(client));
  EXPECT_STREQ(request->from, kadgate_record_udp4(request->peer));
  EXPECT_TRUE(kadgate_talk_request_respond(request.get(), request->payload, request->payload_size));
  Await([&] { return answers.size() == 2; });
  EXPECT_EQ(answers.all()[1], "6869");
}

TEST_P(CTest, TheGateAdmitsOnAnAnswerAndRefusesOnFree) {
  Inbox<kadgate_applicant*> applicants;
  Heard pongs;
  const auto options = Options({{"client_only", "true"}});
  kadgate_options_set_gate(options.get(), Keep, &applicants);
  const auto member = StartC(loop());
  const auto outsider = StartC(loop());
  const auto node = StartC(loop(), options);

  kadgate_node_ping(node.get(), RecordOf(member).get(), OnPong, &pongs);
  size_t size = 0;
  EXPECT_EQ(kadgate_applicant_principal(First(applicants), "erlang", &size), nullptr);
  kadgate_applicant_answer(First(applicants), true);
  kadgate_applicant_free(First(applicants));
  EXPECT_TRUE(First(pongs).starts_with("127.0.0.1:"));

  kadgate_node_ping(node.get(), RecordOf(outsider).get(), OnPong, &pongs);
  Await([&] { return applicants.size() == 2; });
  kadgate_applicant_free(applicants.all()[1]);
  Await([&] { return pongs.size() == 2; });
  EXPECT_EQ(pongs.all()[1], std::to_string(KADGATE_PERMISSION_DENIED));

  Heard status;
  kadgate_node_gate_status(
      node.get(),
      [](void* heard, const kadgate_gate_status* gate) {
        for (size_t i = 0; i < gate->admitted_count; ++i)
          OnRecord(heard, gate->admitted[i]->record);
        for (size_t i = 0; i < gate->refusal_count; ++i) Tell(heard, gate->refusals[i]->plugin);
      },
      &status);
  EXPECT_EQ(status.all(), (Texts{TextOf(member), "gate"}));
  EXPECT_EQ(Code(kadgate_node_reload_gate(member.get())), 0);

  Inbox<std::string> outcomes;
  kadgate_node_reload_gate_in_background(
      member.get(),
      [](void* heard, const kadgate_error* error) {
        Tell(heard, error ? error->message : "reloaded");
      },
      &outcomes);
  EXPECT_EQ(First(outcomes), "reloaded");
  kadgate_node_publish_notice(
      member.get(), nullptr, 0,
      [](void* heard, const kadgate_error* error, size_t) {
        Tell(heard, error ? error->message : "published");
      },
      &outcomes);
  Await([&] { return outcomes.size() == 2; });
  EXPECT_EQ(outcomes.all()[1], "the node has no gate");
}

TEST_P(CTest, ASearchFindsTheAdvertiserAndMayFreeItsNode) {
  const auto registrar = StartC(loop());
  const auto joining = Options({{"bootnodes", TextOf(registrar)}});
  const auto provider = StartC(loop(), joining);
  kadgate_operation advertising = 0;
  ASSERT_EQ(Code(kadgate_node_advertise(provider.get(), "demo", &advertising)), 0);
  const auto count = [&](size_t kadgate_topic_status::*field) {
    kadgate_topic_status seen{};
    kadgate_node_topic_status(
        provider.get(),
        [](void* to, const kadgate_topic_status* now) {
          *static_cast<kadgate_topic_status*>(to) = *now;
        },
        &seen);
    return seen.*field;
  };
  Await([&] { return count(&kadgate_topic_status::registrations) > 0; });

  struct Searcher {
    kadgate_node* node;
    Heard found;
  } searcher{StartC(loop(), joining).release()};
  const auto on_provider = [](void* context, const kadgate_record* record) {
    const Searcher copy = *static_cast<Searcher*>(context);
    kadgate_node_free(copy.node);
    copy.found(kadgate_record_text(record));
  };
  ASSERT_EQ(Code(kadgate_node_search(searcher.node, "demo", on_provider, &searcher, nullptr)), 0);
  EXPECT_EQ(First(searcher.found), TextOf(provider));

  EXPECT_EQ(count(&kadgate_topic_status::advertised), 1);
  kadgate_node_cancel(provider.get(), advertising);
  Await([&] { return count(&kadgate_topic_status::advertised) == 0; });
  const auto mute = StartC(loop(), Options({{"topic_scheme", "none"}}));
  EXPECT_EQ(Code(kadgate_node_advertise(mute.get(), "demo", nullptr)), KADGATE_FAILED_PRECONDITION);
}

TEST_P(CTest, ATopicsIdIsTheSha256OfItsName) {
  // The example of FIPS 180-2.
  const NodeId abc =
      NodeId::Parse("ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad").value();
  Heard found_by_name;
  Heard found_by_id;
  const auto registrar = StartC(loop());
  const auto joining = Options({{"bootnodes", TextOf(registrar)}});
  const auto provider = StartC(loop(), joining);
  kadgate_operation advertising = 0;
  ASSERT_EQ(Code(kadgate_node_advertise_by_id(provider.get(), abc.bytes.data(), &advertising)), 0);
  EXPECT_NE(advertising, 0);
  Await([&] {
    size_t registrations = 0;
    kadgate_node_topic_status(
        provider.get(),
        [](void* to, const kadgate_topic_status* now) {
          *static_cast<size_t*>(to) = now->registrations;
        },
        &registrations);
    return registrations > 0;
  });

  const auto a = StartC(loop(), joining);
  const auto b = StartC(loop(), joining);
  ASSERT_EQ(Code(kadgate_node_search(a.get(), "abc", OnRecord, &found_by_name, nullptr)), 0);
  ASSERT_EQ(
      Code(kadgate_node_search_by_id(b.get(), abc.bytes.data(), OnRecord, &found_by_id, nullptr)),
      0);
  EXPECT_EQ(First(found_by_name), TextOf(provider));
  EXPECT_EQ(First(found_by_id), TextOf(provider));
}

}  // namespace
}  // namespace kadgate::test::c
