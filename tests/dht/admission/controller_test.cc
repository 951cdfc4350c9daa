#include "tests/dht/admission/fixture.h"

namespace kadgate::test {
namespace {

using namespace std::chrono_literals;
using dht::AdmissionReply;
using dht::AdmissionRequest;

TEST_F(Gate, MembersFindEachOtherAndNoOutsiderEntersUnderLoss) {
  network.conditions = {.jitter = 20ms, .loss = 0.05};
  for (int i = 0; i < 30; ++i) {
    Member& added = Add(i % 3 == 0   ? MemberOptions{.gate = {.is_private = i % 2 == 1}}
                        : i % 3 == 1 ? kOutsider
                                     : kUngated);
    added.host->engine().Join({members[0].host->record()});
  }
  for (int second = 0; second < 120; ++second) {
    RunFor(1s);
    for (int i = 0; i < 30; i += 3) {
      for (int j = 0; j < 30; ++j) ASSERT_TRUE(j % 3 == 0 || !members[i].Has(members[j]));
    }
  }
  for (int i = 0; i < 30; i += 3) EXPECT_EQ(members[i].host->engine().table().size(), 9);
}

TEST_F(Gate, OneNativeHandshakeServesBothDirections) {
  for (const bool at_once : {false, true}) {
    Member& a = AddQuiet();
    Member& b = AddQuiet();
    if (at_once) b.admission->SeekVerdict(a.host->contact(), [] {});
    EXPECT_TRUE(Admit(a, b));
    EXPECT_TRUE(Admit(b, a));
    EXPECT_EQ(a.model().dials + b.model().dials, 1);
  }
}

TEST_F(Gate, AnOutsiderIsNeverDialledEvenIfItAsks) {
  Member& a = AddQuiet();
  Member& outsider = AddQuiet(kOutsider);
  EXPECT_FALSE(Admit(a, outsider));
  EXPECT_NE(Talk(*this, outsider, a, {.kind = AdmissionRequest::Kind::kDialMe, .plugin = "a"}),
            Bytes());
  RunFor(10s);
  EXPECT_EQ(a.model().dials, 0);
  EXPECT_TRUE(a.model().pins.empty());
}

TEST_F(Gate, AForwardedPortPassesTheHandshakeAndStillIsRefused) {
  Member& a = AddQuiet();
  a.model().screens = false;
  Member& member = AddQuiet();
  Member& forwarder = AddQuiet(kOutsider);
  forwarder.model().own_name = member.model().own_name;
  listeners[{forwarder.model().ip, forwarder.model().announced}] = &member.model();
  EXPECT_FALSE(Admit(a, forwarder));
  EXPECT_EQ(a.model().dials, 1);
  EXPECT_EQ(a.Refusals("bad_proof"), 1);
}

TEST_F(Gate, AGoodBindingWithoutANativeHandshakeIsRefused) {
  Member& a = AddQuiet();
  Member& b = AddQuiet();
  listeners.clear();
  EXPECT_FALSE(Admit(a, b));
  EXPECT_EQ(a.Refusals("unreachable"), 1);
}

TEST_F(Gate, AHandshakeFromAnotherIpDoesNotCount) {
  Member& a = AddQuiet();
  Member& b = AddQuiet();
  b.model().announced = 0;
  b.model().ip = AddQuiet().model().ip;
  EXPECT_FALSE(Admit(a, b));
  EXPECT_GT(b.model().dials, 0);
}

TEST_F(Gate, APeerBehindNatProvesItselfByDiallingOut) {
  for (const bool announces : {false, true}) {
    Member& a = AddQuiet();
    Member& b = AddQuiet({.secrets = {{"a", "secret"}}, .host = {.behind_nat = true}});
    if (!announces) b.model().announced = 0;
    b.host->engine().gate().set_policy(nullptr);  // So that it dials only when it is asked to.
    b.host->engine().client().Ping(a.host->contact(), {}, [](const auto&) {});
    RunFor(1s);
    EXPECT_TRUE(Admit(a, b));
    EXPECT_EQ(b.model().dials, 1);
  }
}

TEST_F(Gate, ABusyHandshakeIsTriedAgain) {
  Member& a = AddQuiet();
  a.model().listening = false;
  a.model().busy_dials = 2;
  EXPECT_TRUE(Admit(a, AddQuiet()));
}

TEST_F(Gate, AMemberMayChangeItsKeyBetweenItsTwoProofs) {
  for (const char* reason : {"bad_proof", "key_mismatch"}) {
    Member& a = AddQuiet();
    Member& b = AddQuiet();
    a.model().key_mismatch = reason;
    b.model().key = {1};
    network.clock().Post(150ms, [&] { b.model().key = {2}; });
    EXPECT_TRUE(Admit(a, b)) << reason;
  }
}

TEST_F(Gate, ALookupChecksAMemberAgainThatWasTooBusyButNotAnOutsider) {
  Member& client = AddQuiet();
  Member& member = AddQuiet();
  Member& outsider = AddQuiet(kOutsider);
  client.model().listening = false;
  client.model().busy_dials = 3;
  client.host->engine().Join({member.host->record(), outsider.host->record()});
  const auto found = network.Lookup(*client.host, member.host->id()).closest;
  ASSERT_EQ(found.size(), 1);
  EXPECT_EQ(found.front().id(), member.host->id());
  EXPECT_EQ(client.Refusals("busy"), 1);
  EXPECT_EQ(client.Refusals("bad_proof"), 1);
}

TEST_F(Gate, ALookupGivesUpOnAPeerThatIsAlwaysBusy) {
  Member& client = AddQuiet();
  Member& member = AddQuiet();
  client.model().listening = false;
  client.model().busy_dials = 1000;
  client.host->engine().Join({member.host->record()});
  EXPECT_TRUE(network.Lookup(*client.host, member.host->id()).closest.empty());
  EXPECT_EQ(client.Refusals("busy"), 3);
}

TEST_F(Gate, APeerThatIsSilentInBothFamiliesIsNotTakenForOurOwnOverload) {
  const auto dual = [&](const char* ipv4, const char* ipv6) -> Member& {
    return AddQuiet(
        {.host = {.endpoints = {Endpoint::Parse(ipv4).value(), Endpoint::Parse(ipv6).value()}}});
  };
  Member& client = dual("11.0.1.1:9000", "[2a00:1::1]:9000");
  Member& dead = dual("11.0.2.1:9000", "[2a00:2::1]:9000");
  Stop(dead);
  client.host->engine().Join({dead.host->record()});
  EXPECT_TRUE(network.Lookup(*client.host, dead.host->id()).closest.empty());
  EXPECT_EQ(client.Refusals("no_answer"), 2);
}

TEST_F(Gate, ARealServiceMayAnswerUnderItsOwnNameOnlyForANodeThatAnnouncesIt) {
  Model service;
  service.secret = "secret";
  service.own_name = "service";
  for (const bool listens : {false, true}) {
    Member& a = AddQuiet();
    Member& b = AddQuiet();
    b.model().listening = listens;
    listeners[{b.model().ip, b.model().announced}] = &service;
    listeners.erase({a.model().ip, a.model().announced});
    EXPECT_EQ(Admit(a, b), !listens);
    EXPECT_EQ(a.model().pins.count("service"), listens ? 0 : 1);
    EXPECT_EQ(a.Refusals("wrong_principal"), listens ? 1 : 0);
  }
}

TEST_F(Gate, AVerdictIsForOneIdAtOneIp) {
  Member& a = AddQuiet();
  Member& b = AddQuiet();
  Member& c = AddQuiet();
  ASSERT_TRUE(Admit(a, b));
  EXPECT_FALSE(a.admission->Passes(b.host->id(), c.model().ip));
  EXPECT_FALSE(a.admission->Passes(c.host->id(), b.model().ip));
}

TEST_F(Gate, APrivateNodeAnswersAMembersFirstQuestionAndNoneOfAnOutsiders) {
  Member& hub = Add({.gate = {.is_private = true}});
  Member& other = AddQuiet();
  ASSERT_TRUE(Admit(hub, other));
  RunFor(1s);
  Member& client = Add({.host = {.config = {.client_only = true}, .behind_nat = true}});
  client.model().announced = 0;
  client.model().listening = false;
  EXPECT_EQ(CountNodes(*this, client, hub, other.host->contact()), 1);
  for (const MemberOptions& options : {kOutsider, kUngated}) {
    Member& stranger = AddQuiet(options);
    EXPECT_EQ(CountNodes(*this, stranger, hub, other.host->contact()), 0);
    EXPECT_EQ(CountNodes(*this, stranger, hub, hub.host->contact()), 1);
  }
}

TEST_F(Gate, AnyNeedsOnePluginAndAllNeedsEach) {
  const std::map<std::string, std::string> both = {{"a", "secret"}, {"b", "second"}};
  Member& any = AddQuiet({both, {.policy = GatePolicy::kAny}});
  Member& all = AddQuiet({both, {.policy = GatePolicy::kAll}});
  Member& only_b = AddQuiet({.secrets = {{"b", "second"}}});
  Member& half = AddQuiet({.secrets = {{"a", "secret"}, {"b", "guess"}}});
  Member& neither = AddQuiet({.secrets = {{"b", "guess"}}});
  EXPECT_TRUE(Admit(any, only_b));
  EXPECT_TRUE(Admit(any, half));
  EXPECT_FALSE(Admit(any, neither));
  EXPECT_EQ(any.Refusals("bad_proof", "b"), 1);
  EXPECT_FALSE(Admit(all, only_b));
  EXPECT_FALSE(Admit(all, half));
  EXPECT_TRUE(all.model().pins.empty());
  EXPECT_TRUE(Admit(all, any));
  EXPECT_EQ(all.admission->Status().admitted.at(0).principals.size(), 2);
}

TEST_F(Gate, RefusalsBackOffToFiveMinutesAndAReloadForgetsThem) {
  Member& a = AddQuiet();
  Member& b = AddQuiet(kOutsider);
  for (int second = 0; second < 1200; ++second) {
    ASSERT_FALSE(Admit(a, b));
    RunFor(1s);
  }
  EXPECT_EQ(a.Refusals("bad_proof"), 11);  // After 0, 2, 4 ... 256 seconds, then twice 300.
  b.model().secret = "secret";
  EXPECT_FALSE(Admit(a, b));
  a.admission->OnReload();
  EXPECT_TRUE(Admit(a, b));
}

TEST_F(Gate, AVerdictIsRenewedWithoutAGapUntilThePeerFails) {
  Member& a = Add({.gate = {.verdict_lifetime = 60s}});
  Member& b = AddQuiet();
  ASSERT_TRUE(Admit(a, b));
  for (int second = 0; second < 300; ++second) {
    RunFor(1s);
    ASSERT_TRUE(a.Has(b));
  }
  EXPECT_GE(a.admission->Status().admissions, 6);
  b.model().secret = "lost";
  RunFor(46s);
  EXPECT_FALSE(a.Has(b));
}

TEST_F(Gate, APeerLeavesTheTableTheMomentItsCredentialExpires) {
  Member& a = Add();
  Member& b = AddQuiet();
  a.model().expires_ms = network.clock().unix_ms() + 20'000;
  const dht::Time start = network.clock().now();
  ASSERT_TRUE(Admit(a, b));
  RunFor(start + 19'990ms - network.clock().now());
  EXPECT_TRUE(a.Has(b));
  RunFor(20ms);
  EXPECT_FALSE(a.Has(b));
  EXPECT_FALSE(Admit(a, b));
}

TEST_F(Gate, AReloadEvictsAtOnceAndOnlyWhoeverFails) {
  Member& a = Add();
  Member& b = AddQuiet();
  Member& c = AddQuiet();
  ASSERT_TRUE(Admit(a, b) && Admit(a, c));
  RunFor(1s);
  a.model().withdrawn = {b.model().own_name};
  a.admission->OnReload();
  EXPECT_FALSE(a.Has(b));
  EXPECT_TRUE(a.Has(c));
  RunFor(60s);
  EXPECT_FALSE(a.Has(b));
}

TEST_F(Gate, TheCallbackMayAnswerLateAndAReloadMeanwhileCounts) {
  std::function<void(bool)> answer;
  std::string seen;
  Member& a = AddQuiet({.gate = {.callback = [&](const Applicant& applicant, auto given) {
                          seen = applicant.principals.at("a");
                          answer = given;
                        }}});
  for (const bool withdraw : {false, true}) {
    Member& b = AddQuiet();
    network.clock().Post(3s, [&] {
      EXPECT_EQ(seen, b.model().own_name);
      if (withdraw) a.model().withdrawn = {seen};
      if (withdraw) a.admission->OnReload();
      answer(true);
      answer(false);
    });
    EXPECT_EQ(Admit(a, b), !withdraw);
  }
}

TEST_F(Gate, ACallbackAloneCanDenyStaySilentOrChangeItsMind) {
  std::optional<bool> verdict = false;
  Member& a = Add({.secrets = {}, .gate = {.callback = [&](const Applicant&, auto answer) {
                                    if (verdict) answer(*verdict);
                                  }}});
  EXPECT_FALSE(Admit(a, AddQuiet(kUngated)));
  verdict.reset();
  EXPECT_FALSE(Admit(a, AddQuiet(kUngated)));
  EXPECT_EQ(a.Refusals("denied", "gate"), 1);
  EXPECT_EQ(a.Refusals("timeout", "gate"), 1);
  verdict = true;
  Member& b = Add(kUngated);
  b.host->engine().Join({a.host->record()});
  RunFor(2s);
  ASSERT_TRUE(a.Has(b));
  verdict = false;
  a.admission->OnReload();
  RunFor(1ms);
  EXPECT_FALSE(a.Has(b));
}

TEST_F(Gate, ExaminationsAreCappedPerSubnetAndInAllAndStalledOnesMakeWay) {
  Member& a = AddQuiet({.secrets = {}, .gate = {.callback = [](const Applicant&, auto) {}}});
  const Record record = AddQuiet(kUngated).host->record();
  const auto examine = [&](int subnet, int host) {
    const ByteArray<4> ip = {8, 8, static_cast<uint8_t>(subnet), static_cast<uint8_t>(host)};
    a.admission->SeekVerdict({record, {IpAddress::FromBytes(ip).value_or(IpAddress()), 9000}},
                             [] {});
  };
  for (int host = 1; host <= 100; ++host) examine(0, host);
  EXPECT_EQ(a.admission->Status().in_progress, dht::AdmissionQueue::kMaxChecksPerSubnet);
  for (int i = 0; i < 500; ++i) examine(1 + i / 10, i % 10);
  EXPECT_EQ(a.admission->Status().in_progress, dht::AdmissionQueue::kMaxChecks);
  RunFor(6s);
  examine(200, 1);
  RunFor(9s);
  EXPECT_EQ(a.admission->Status().in_progress, 1);
}

TEST_F(Gate, ProofsAreRateLimited) {
  network.conditions.delay = 1ms;
  Member& a = AddQuiet();
  Member& b = AddQuiet(kUngated);
  int proofs = 0;
  for (int i = 0; i < 200; ++i) {
    const auto reply = AdmissionReply::Decode(Talk(*this, b, a, {.plugin = "a"}));
    proofs += reply && reply->status == AdmissionReply::Status::kOk ? 1 : 0;
  }
  EXPECT_GE(proofs, 60);
  EXPECT_LE(proofs, 70);
}

TEST(Exchange, TheLargestMessagesFitInAPacketAndNoPrefixDecodes) {
  const std::string name(255, 'n');
  const Bytes request =
      AdmissionRequest{.plugin = std::string(32, 'p'), .verifier = name, .wanted = name}.Encode();
  const Bytes reply = AdmissionReply{.principal = name, .proof = Bytes(900)}.Encode();
  EXPECT_TRUE(wire::Fits(wire::TalkRequest{AsBytes(dht::kAdmissionProtocol), request}.Encode()));
  EXPECT_TRUE(wire::Fits(wire::TalkResponse{reply}.Encode()));
  for (size_t size = 0; size <= reply.size(); ++size) {
    EXPECT_EQ(AdmissionReply::Decode({reply.data(), size}).has_value(), size == reply.size());
    if (size > request.size()) continue;
    EXPECT_EQ(AdmissionRequest::Decode({request.data(), size}).has_value(), size == request.size());
  }
}

}  // namespace
}  // namespace kadgate::test
