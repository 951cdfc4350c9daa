// Ordinary settings in which a member could be locked out, or stay after its withdrawal.

#include "bench/sim/gated_life.h"
#include "tests/dht/admission/fixture.h"

namespace kadgate::test {
namespace {

using namespace std::chrono_literals;
using dht::AdmissionReply;

MemberOptions At(const std::string& endpoint, MemberOptions options = {}) {
  options.host.endpoints = {*Endpoint::Parse(endpoint)};
  return options;
}

void AnswerChallenges(Member& member, const std::optional<AdmissionReply>& reply) {
  dht::Responder& responder = member.host->engine().responder();
  responder.HandleTalk(std::string(dht::kAdmissionProtocol),
                       [&responder, reply](const dht::Contact&, ByteView, const dht::ReplyTo& to) {
                         if (reply) responder.ReplyTalk(to, reply->Encode());
                       });
}

TEST_F(Gate, AMemberThatTheCallbackNowDeniesGoesWithoutItsOwnHelp) {
  for (const bool callback_answers : {true, false}) {
    bool welcome = true;
    Member& a = Add({.gate = {.callback = [&](const Applicant&, const auto& answer) {
                       if (welcome || callback_answers) answer(welcome);
                     }}});
    Member& b = AddQuiet();
    ASSERT_TRUE(Admit(a, b));
    AnswerChallenges(b, AdmissionReply{.status = AdmissionReply::Status::kBusy});
    a.admission->OnReload();
    RunFor(20s);
    ASSERT_TRUE(a.Has(b));
    welcome = false;
    a.admission->OnReload();
    RunFor(callback_answers ? 1ms : 10001ms);
    EXPECT_FALSE(a.Has(b));
    EXPECT_FALSE(a.admission->Passes(b.host->id(), b.model().ip));
    Stop(a);
  }
}

TEST_F(Gate, AnAnswerThatWasPendingAcrossAReloadDoesNotCount) {
  std::vector<std::function<void(bool)>> answers;
  Member& a = AddQuiet({.gate = {.callback = [&](const Applicant&, const auto& answer) {
                          answers.push_back(answer);
                        }}});
  network.clock().Post(1s, [&] {
    a.admission->OnReload();
    answers.at(0)(true);
  });
  network.clock().Post(2s, [&] { answers.back()(false); });
  EXPECT_FALSE(Admit(a, AddQuiet()));
  EXPECT_EQ(a.Refusals("denied", "gate"), 1);
}

TEST_F(Gate, AWithdrawnPeerOutsideTheTableIsRefusedAtOnceToo) {
  Member& a = AddQuiet();
  Member& client = Add({.host = {.config = {.client_only = true}}});
  ASSERT_TRUE(Admit(a, client));
  ASSERT_FALSE(a.Has(client));
  a.model().withdrawn = {client.model().own_name};
  a.admission->OnReload();
  EXPECT_FALSE(a.admission->Passes(client.host->id(), client.model().ip));
}

TEST_F(Gate, AMemberWhosePortLeadsToItsNeighbourIsAskedToDial) {
  for (const std::string secret : {"secret", "of another network"}) {
    Member& a = AddQuiet();
    const std::string ip = "8.8." + std::to_string(members.size()) + ".8";
    Member& first = AddQuiet(At(ip + ":9000", {.secrets = {{"a", secret}}}));
    Member& second = AddQuiet(At(ip + ":9001"));
    second.model().announced = first.model().announced;
    second.host->engine().gate().set_policy(nullptr);  // So that it dials only when it is asked to.
    EXPECT_TRUE(Admit(a, second)) << secret;
    EXPECT_EQ(second.model().dials, 1);
  }
}

TEST_F(Gate, SixtyMembersInOneAllowedSubnetAreAllFoundEvenByAClientWithoutThatSetting) {
  for (int i = 0; i < 60; ++i) {
    MemberOptions options =
        At("8.8.8." + std::to_string(i + 1) + ":9000", {.gate = {.is_private = true}});
    options.host.config.limits.allow = {*Subnet::Parse("8.8.8.0/24")};
    Add(options).host->engine().Join({members[0].host->record()});
  }
  RunFor(30s);
  Member& client = Add({.host = {.config = {.client_only = true}}});
  int admitted = 0;
  for (int i = 0; i < 60; ++i) {
    client.host->engine().gate().Admit(members[i].host->contact(),
                                       [&](const auto& token) { admitted += token ? 1 : 0; });
  }
  RunFor(3s);
  EXPECT_EQ(admitted, 60);
  for (int i = 0; i < 60; ++i) {
    const NodeId& id = members[i].host->id();
    EXPECT_EQ(network.Lookup(*client.host, id).closest.at(0).id(), id);
  }
}

TEST_F(Gate, APrivateNodeWithNoVerdictGivesNoAnswerAndSlowNeighboursMakeWay) {
  Member& hub = Add({.gate = {.is_private = true}});
  Member& other = AddQuiet();
  ASSERT_TRUE(Admit(hub, other));
  const auto ask = [&](Member& from) {
    std::optional<dht::NodesResult> result;
    const auto distance =
        static_cast<wire::Distance>(LogDistance(hub.host->id(), other.host->id()));
    from.host->engine().client().FindNode(hub.host->contact(), {distance}, {},
                                          [&](const auto& reply) { result = reply; });
    network.clock().RunUntil([&] { return result.has_value(); }, 60s);
    return result->outcome == dht::Outcome::kAnswered ? std::optional(!result->records.empty())
                                                      : std::nullopt;
  };
  for (int i = 0; i < 16; ++i) {
    Member& slow = AddQuiet(At("8.8.8." + std::to_string(i + 1) + ":9000"));
    slow.model().announced = 0;
    slow.model().ip = {};  // It proves itself, and then its handshake never comes.
    hub.admission->SeekVerdict(slow.host->contact(), [] {});
  }
  Member& member = AddQuiet(At("8.8.8.100:9000"));
  std::optional<bool> told = ask(member);
  if (!told) told = ask(member);
  EXPECT_EQ(told, true);

  Member& busy = AddQuiet();
  AnswerChallenges(busy, AdmissionReply{.status = AdmissionReply::Status::kBusy});
  EXPECT_EQ(ask(busy), std::nullopt);
}

TEST(HeldRequests, ACrowdPushesOutOnlyItsOwn) {
  dht::HeldRequests held;
  const auto add = [&](const dht::PeerKey& sender, uint8_t number) {
    held.Add(sender, {wire::MessageType::kFindNode, {{number}, 1}, {}});
  };
  const dht::PeerKey elsewhere{{{1}}, *Endpoint::Parse("9.9.9.9:1")};
  const dht::PeerKey neighbour{{{2}}, *Endpoint::Parse("8.8.8.9:1")};
  for (uint8_t number = 0; number < 32; ++number) add(elsewhere, number);
  std::vector<dht::PeerKey> crowd;
  for (uint8_t i = 0; i < 100; ++i) {
    crowd.push_back({{{3, i}}, *Endpoint::Parse("8.8.8.8:1")});
    for (uint8_t number = 0; number < 40; ++number) add(crowd.back(), number);
    if (i >= 50) add(neighbour, 1);
  }
  EXPECT_EQ(held.Take(elsewhere).size(), 32);
  EXPECT_EQ(held.Take(neighbour).size(), 1);
  size_t of_crowd = 0;
  for (const dht::PeerKey& each : crowd) of_crowd += held.Take(each).size();
  EXPECT_EQ(of_crowd, dht::HeldRequests::kMaxHeld - 33);
}

TEST_F(Gate, ANetworkWhoseBootnodeIsDownFormsAgainOnceAMistakeIsMended) {
  for (int i = 0; i < 7; ++i)
    Add({.gate = {.is_private = true}}).host->engine().Join({members[0].host->record()});
  RunFor(20s);
  Stop(members[0]);
  const auto reload_all = [&](bool mistyped, Duration gap) {
    for (int i = 1; i < 7; ++i) {
      members[i].model().withdrawn.clear();
      for (int j = 0; j < 7 && mistyped; ++j)
        members[i].model().withdrawn.insert(members[j].model().own_name);
      members[i].admission->OnReload();
      RunFor(gap);
    }
  };
  reload_all(true, {});
  RunFor(320s);
  ASSERT_EQ(members[1].host->engine().table().size(), 0);
  reload_all(false, 100ms);
  RunFor(3s);
  for (int i = 1; i < 7; ++i) EXPECT_EQ(members[i].host->engine().table().size(), 5);
}

TEST_F(Gate, AMemberThatMendsItsCredentialsNeedNotWaitOutOurBackOff) {
  for (const bool restart : {false, true}) {
    Member& a = Add();
    Member& b = Add(kOutsider);
    b.host->engine().Join({a.host->record()});
    for (int second = 0; second < 600; ++second) {
      ASSERT_FALSE(Admit(a, b));
      RunFor(1s);
    }
    b.model().secret = "secret";
    if (restart) {
      b.host->options.config.previous_record = b.host->record();
      Stop(b);
      Start(b);
      b.host->engine().Join({a.host->record()});
    } else {
      b.admission->OnReload();
    }
    RunFor(2s);
    EXPECT_TRUE(a.Has(b)) << restart;
  }
}

TEST_F(Gate, AMemberThatChangesItsKeyAtAnyMomentOfItsExaminationIsAdmitted) {
  for (Duration moment{}; moment < 400ms; moment += 20ms) {
    Member& a = AddQuiet();
    Member& b = AddQuiet();
    b.model().key = {1};
    network.clock().Post(moment, [&b] {
      b.model().key = {2};
      b.admission->OnReload();
    });
    EXPECT_TRUE(Admit(a, b)) << moment.count();
  }
}

TEST_F(Gate, AStrangerThatPassesTheScreenDrawsFewDials) {
  Member& a = AddQuiet();
  a.model().screens = false;
  for (int i = 0; i < 100; ++i) {
    Member& stranger = AddQuiet(At("8.8.8.8:" + std::to_string(9000 + i), kOutsider));
    a.admission->SeekVerdict(stranger.host->contact(), [] {});
    RunFor(200ms);
  }
  EXPECT_GE(a.model().dials, 10);
  EXPECT_LE(a.model().dials, 25);  // Three at once, and one a second.
}

TEST_F(Gate, APeerThatEntersTheTableLateInItsVerdictIsStillRenewed) {
  Member& a = Add({.host = {.config = {.maintain_table = false}}});
  Member& b = AddQuiet();
  ASSERT_TRUE(Admit(a, b));
  RunFor(1s);
  a.host->engine().keeper().Evict(b.host->id());
  RunFor(50min);
  a.host->engine().keeper().Invite(b.host->contact());
  RunFor(20min);
  EXPECT_TRUE(a.Has(b));
  EXPECT_EQ(a.Refusals("expired", "gate"), 0);
}

TEST(GatedLife, NoHonestMemberIsEvictedAndNoRevokedOneStays) {
  const sim::LifeResult result = sim::LiveGated(
      {.members = 40, .length = 3h, .credential_lifetime = 90min, .mean_uptime = 3h});
  EXPECT_GT(std::min({result.departures, result.renewals, result.revoked_evictions}), 20);
  EXPECT_EQ(result.honest_evictions, 0);
  EXPECT_EQ(result.late_listings, 0);
}

}  // namespace
}  // namespace kadgate::test
