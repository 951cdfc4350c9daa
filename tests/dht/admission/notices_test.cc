// How notices spread, in the simulator.

#include "dht/notices/publication.h"
#include "kadgate/plugin.h"
#include "tests/dht/admission/fixture.h"

namespace kadgate::test {
namespace {

using namespace std::chrono_literals;
using sim::MakeNotice;

class Notices : public Gate {
 protected:
  void Form(int size) {
    for (int i = 0; i < size; ++i) {
      Join(Add({.gate = {.is_private = i % 2 == 0}, .takes_notices = true}));
      RunFor(50ms);
    }
    RunFor(20s);
  }

  void Join(Member& member) { member.host->engine().Join({members[0].host->record()}); }
  static std::string Name(Member& member) { return member.model().own_name; }

  // Not those who are revoked, since nobody tells them anything.
  size_t Listers(Member& member) {
    return std::ranges::count_if(members, [&](Member& each) {
      return each.host->alive() && !members[0].model().revoked.contains(Name(each)) &&
             each.Has(member);
    });
  }

  // From a client, as `kadgate auth publish` does it.
  absl::StatusOr<size_t> Publish(const Bytes& notice, const std::string& trusted = "issuer") {
    Member& client = Add({.host = {.config = {.client_only = true}}, .takes_notices = true});
    client.model().issuer = trusted;
    Join(client);
    std::optional<absl::StatusOr<size_t>> result;
    {
      const dht::Publication publication(client.host->engine().lookups(),
                                         client.admission->notices().Post(notice).value(),
                                         [&](const auto& holders) { result = holders; });
      network.clock().RunUntil([&] { return result.has_value(); }, 60s);
    }
    Stop(client);
    return result.value();
  }

  // Makes a member claim to hold one notice, and serve `bytes` as that. It stalls if they are
  // empty.
  void Offer(Member& liar, const dht::NoticeId& id, const Bytes& bytes, int* reads = nullptr) {
    dht::Engine& engine = liar.host->engine();
    engine.responder().HandleTalk(
        std::string(dht::kNoticeProtocol),
        [&engine, id, bytes, reads](const dht::Contact&, ByteView payload, const dht::ReplyTo& to) {
          const auto request = dht::NoticeRequest::Decode(payload).value();
          dht::NoticeReply reply{.summary = {id, id}};
          if (request.kind == dht::NoticeRequest::Kind::kRead) {
            if (reads != nullptr) ++*reads;
            if (bytes.empty()) return;
            reply.size = bytes.size();
            const ByteView rest = ByteView(bytes).subspan(request.offset);
            reply.data = ToBytes(rest.first(std::min(rest.size(), dht::NoticeReply::kMaxData)));
          }
          engine.responder().ReplyTalk(to, reply.Encode());
        });
    for (Member& each : members) {
      if (&each == &liar || !each.host->alive()) continue;
      dht::AskAboutNotices(engine.client(), each.host->contact(),
                           {.plugin = "a", .summary = {id, id}}, [](auto, const auto&) {});
    }
  }
};

std::vector<std::string> Padded(const std::string& name, size_t bytes) {
  std::vector<std::string> names(bytes / 256, std::string(255, 'x'));
  names.push_back(name);
  return names;
}

TEST_F(Notices, OneEmptiesTwoHundredTablesUnderLossAndReachesThoseWhoWereAway) {
  network.conditions = {.jitter = 20ms, .loss = 0.05};
  Form(200);
  Member& away = members[10];
  Stop(away);
  for (const size_t size : {0, 60'000}) {
    Member& revoked = members[size == 0 ? 1 : 2];
    ASSERT_GT(Listers(revoked), 50);
    const dht::Time start = network.clock().now();
    EXPECT_GE(Publish(MakeNotice(size == 0 ? 1 : 2, 0, Padded(Name(revoked), size))).value_or(0),
              1);
    while (Listers(revoked) > 0 && network.clock().now() < start + 60s) RunFor(50ms);
    EXPECT_LE(network.clock().now() - start, 10s);
    RecordProperty("ms_for_" + std::to_string(size), (network.clock().now() - start) / 1ms);
    RunFor(5s);
  }
  Start(away);
  Join(away);
  RunFor(5s);
  EXPECT_FALSE(Admit(away, members[1]) || Admit(away, members[2]));

  Member& restarted = members[11];
  Stop(restarted);
  restarted.model().revoked.clear();
  Start(restarted);  // It knows of nobody who could tell it.
  EXPECT_FALSE(Admit(restarted, members[1]));
  EXPECT_EQ(restarted.Refusals("revoked"), 1);
  EXPECT_EQ(Listers(members[1]) + Listers(members[2]), 0);
}

TEST_F(Notices, ANodeThatMissedTheTellingLearnsWithinAMinute) {
  Form(6);
  const Endpoint deaf = members[5].host->endpoint();
  network.tap = [&](const sim::Datagram& datagram) { return datagram.to != deaf; };
  ASSERT_TRUE(members[0].admission->notices().Post(MakeNotice(1, 0, {"somebody"})).ok());
  RunFor(3s);
  network.tap = nullptr;
  ASSERT_TRUE(members[5].model().revoked.empty());
  RunFor(60s);
  EXPECT_EQ(members[5].model().revoked.size(), 1);
}

TEST_F(Notices, AForgedOversizedOrOlderOneChangesNothing) {
  Form(6);
  const Bytes older = MakeNotice(1, 1, {Name(members[1])});
  ASSERT_TRUE(Publish(older).ok());
  ASSERT_TRUE(Publish(MakeNotice(1, 2, {"newer"})).ok());
  RunFor(3s);
  EXPECT_TRUE(absl::IsFailedPrecondition(Publish(older).status()));
  EXPECT_TRUE(absl::IsUnavailable(
      Publish(MakeNotice(2, 0, {Name(members[2])}, "secret"), "secret").status()));
  uint8_t id = 0;
  for (const Bytes& junk : {older, MakeNotice(3, 0, {Name(members[2])}, "secret"),
                            MakeNotice(4, 0, Padded(Name(members[2]), KADGATE_AUTH_MAX_NOTICE))}) {
    int reads = 0;
    Offer(members[3], {++id}, junk, &reads);
    RunFor(2min);
    EXPECT_GT(reads, 0);
    EXPECT_LE(reads, junk.size() > KADGATE_AUTH_MAX_NOTICE ? 60 : 5);
    Offer(members[3], {}, {});
  }
  for (int i = 0; i < 6; ++i) {
    EXPECT_EQ(members[i].model().revoked, std::set<std::string>{"newer"});
    EXPECT_EQ(members[i].model().stored.size(), 1);
  }
}

TEST_F(Notices, AMemberCannotPutItsOwnRevocationOffByStallingOrLyingUnderManyIds) {
  Form(50);
  for (int i = 10; i < 50; ++i) {
    members[i].model().own_name = "rogue";
    members[i].admission->OnReload();
  }
  RunFor(10s);
  Member& vault = AddQuiet({.takes_notices = true});
  const Bytes notice = MakeNotice(1, 0, {"rogue"});
  const dht::NoticeId id = vault.admission->notices().Post(notice)->id;
  Stop(vault);
  for (int i = 10; i < 50; ++i) Offer(members[i], id, i % 2 == 0 ? Bytes() : Bytes(40));
  RunFor(300ms);
  ASSERT_TRUE(members[0].admission->notices().Post(notice).ok());
  RunFor(4s);
  for (int i = 0; i < 10; ++i) EXPECT_TRUE(members[i].model().revoked.contains("rogue")) << i;
}

TEST_F(Notices, OutsidersAreToldNothingAndNodesWithoutNoticesCarryOn) {
  Form(2);
  Member& old = Add();
  Join(old);
  RunFor(5s);
  EXPECT_EQ(Publish(MakeNotice(1, 0, {"somebody"})).value_or(0), 2);
  RunFor(2min);
  EXPECT_EQ(Listers(old), 2);
  for (int i = 0; i < 2; ++i) {
    std::optional<bool> told;
    dht::AskAboutNotices(AddQuiet(kOutsider).host->engine().client(), members[i].host->contact(),
                         {.plugin = "a"},
                         [&](dht::Outcome, const auto& reply) { told = reply.has_value(); });
    RunFor(10s);
    EXPECT_EQ(told, false);
  }
}

TEST_F(Notices, ANewcomerFetchesMoreThanOneListHolds) {
  Form(1);
  for (int i = 0; i < 200; ++i) {
    ASSERT_TRUE(members[0].admission->notices().Post(MakeNotice(i, 0, {std::to_string(i)})).ok());
  }
  Form(1);
  EXPECT_EQ(members[1].model().revoked.size(), 200);
}

TEST_F(Notices, TheBookIsBoundedAndSetsAsideWhatAMistakenReloadRefuses) {
  Form(1);
  Model& model = members[0].model();
  dht::NoticeService& service = members[0].admission->notices();
  const auto fill = [&](const std::string& issuer) {
    absl::Status status;
    for (int i = 0; i < 256 && status.ok(); ++i)
      status = service.Post(MakeNotice(i, issuer.size(), Padded(issuer, 60'000), issuer)).status();
    return status;
  };
  EXPECT_TRUE(absl::IsResourceExhausted(fill("issuer")));
  const size_t full = service.size();
  EXPECT_EQ(full, dht::NoticeSet::kMaxBytes / 60'000);
  for (const char* issuer : {"mistyped", "issuer", "successor"}) {
    model.issuer = issuer;
    members[0].admission->OnReload();
    EXPECT_EQ(model.revoked.contains("issuer"), model.issuer == "issuer");
    EXPECT_NE(model.formerly_revoked.contains("issuer"), model.issuer == "issuer");
  }
  EXPECT_TRUE(absl::IsResourceExhausted(fill("successor")));
  EXPECT_EQ(service.size(), full);
  EXPECT_EQ(model.stored.size(), 2 * full);
  for (const char* issuer : {"third", "fourth", "fifth", "sixth", "seventh"}) {
    model.issuer = issuer;
    members[0].admission->OnReload();
    EXPECT_TRUE(absl::IsResourceExhausted(fill(issuer)));
  }
  EXPECT_LE(model.stored.size(), (1 + dht::NoticeSet::kRoomForFormer) * (full + 1));
}

TEST_F(Notices, ThePublisherLearnsFromMembersThatOneWhomItNamesStillPasses) {
  Form(4);
  for (int i = 0; i < 4; ++i) members[i].model().readmitted = {Name(members[3])};
  const absl::Status status = Publish(MakeNotice(1, 0, {Name(members[3]), "absent"})).status();
  EXPECT_TRUE(absl::IsFailedPrecondition(status));
  EXPECT_NE(status.message().find("but " + Name(members[3]) + " still passes"), std::string::npos);
  EXPECT_TRUE(Publish(MakeNotice(2, 0, {Name(members[2])})).ok());
}

TEST_F(Notices, OneThatCannotBeStoredHoldsAndTheOlderStaysStoredUntilItCan) {
  Form(1);
  Model& model = members[0].model();
  const Bytes older = MakeNotice(1, 1, {"a"});
  const Bytes newer = MakeNotice(1, 2, {"a", "b"});
  for (const Bytes& notice : {older, newer}) {
    ASSERT_TRUE(members[0].admission->notices().Post(notice).ok());
    model.store_fails = true;
    RunFor(1min);
    EXPECT_EQ(model.stored.begin()->second, older);
  }
  EXPECT_EQ(model.revoked.size(), 2);
  model.store_fails = false;
  RunFor(1min);
  ASSERT_EQ(model.stored.size(), 1);
  EXPECT_EQ(model.stored.begin()->second, newer);
}

}  // namespace
}  // namespace kadgate::test
