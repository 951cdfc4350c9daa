// What every plug-in must guarantee. bench/members has the credentials for each.

#include <set>

#include "dht/admission/attempt.h"
#include "tests/admission/fixture.h"

namespace kadgate::test {
namespace {

using namespace std::chrono_literals;
using api::Core;
using dht::AdmissionReply;
using dht::AdmissionRequest;

constexpr int kMembers = 20;
constexpr int kOutsiders = 20;

class EachPlugin : public RealNetwork, public testing::WithParamInterface<size_t> {
 protected:
  EachPlugin() { kit_.prepare(dir_.path(), kMembers); }

  std::string MemberSpec(int index) { return Spec(kit_, kit_.member(dir_.path(), index)); }
  std::string OutsiderSpec(int index) { return Spec(kit_, kit_.outsider(dir_.path(), index)); }
  NodeOptions Member(int index) { return Options({MemberSpec(index) + kListen}); }

  // Without the screen, an attacker gets as far as the native handshake, which passes.
  NodeOptions Verifier(bool screens) {
    NodeOptions options = Member(0);
    unscreened_.screen = nullptr;
    if (!screens) options.gate.linked_plugins = {&unscreened_};
    return options;
  }

  uint16_t AnnouncedPort(Core& node) {
    return LoadBigEndian(
        node.engine().record().Get(kit_.plugin()->record_key).value_or(ByteView()));
  }

  // A refusal that is about credentials, so that no attack counts as beaten by a broken test.
  static bool RefusedOnTheMerits(Core& verifier) {
    return std::ranges::any_of(verifier.gates().Status().refusals, [](const auto& entry) {
      const std::string& reason = entry.first.second;
      return !dht::IsTransient(reason) && !reason.starts_with("no_") && reason != "malformed";
    });
  }

  static void Answer(Core& node, dht::Responder::TalkHandler handler) {
    node.engine().responder().HandleTalk(std::string(dht::kAdmissionProtocol), std::move(handler));
  }

  // All nodes but the first are in the half of the ID space that it is not in, so that its furthest
  // bucket overflows into the replacement cache.
  Bytes NewKey(bool first) {
    while (true) {
      NodeOptions options = Options();
      options.secret_key = ToBytes(random_.Array<32>());
      Core& node = Start(options);
      const bool fits = (node.engine().id().bytes[0] < 0x80) == first;
      Stop(node);
      if (fits) return options.secret_key;
    }
  }

  void StartMembers(bool gated) {
    for (int index = 0; index < kMembers; ++index) {
      if (keys_.size() < kMembers) keys_.push_back(NewKey(index == 0));
      NodeOptions options = gated ? Member(index) : Options();
      options.secret_key = keys_[index];
      options.data_dir = dir_ / ("data" + std::to_string(index));
      options.listen[0].port = ports_.first() + index;
      options.gate.is_private = gated && index % 2 == 1;
      Core& node = *members_.emplace_back(&Start(options));
      member_ids_.insert(node.engine().id());
      if (!gated) continue;
      node.engine().on_peer = [this](const dht::Contact& peer) { Judge(peer.id(), "a table"); };
    }
  }

  // Half have the wrong credentials. Half have no gate, and so pass members and outsiders around.
  void StartOutsiders() {
    for (int index = 0; index < kOutsiders; ++index) {
      NodeOptions options = index % 2 == 0 ? Options() : Options({OutsiderSpec(index) + kListen});
      options.secret_key = NewKey(false);
      outsiders_.push_back(&Start(options));
    }
  }

  void JoinAll() {
    for (const auto& node : nodes_) {
      node->engine().Join({members_[0]->engine().record(), outsiders_[0]->engine().record()});
    }
  }

  void Judge(const NodeId& id, const char* place) {
    EXPECT_TRUE(member_ids_.contains(id)) << "an outsider in " << place;
  }

  void JudgeReplacements() {
    for (Core* member : members_) {
      for (int distance = 250; distance <= wire::kMaxDistance; ++distance) {
        for (const dht::Contact& peer : member->engine().table().replacements(distance)) {
          Judge(peer.id(), "a replacement cache");
        }
      }
    }
  }

  size_t JudgeNodesReplies(Core& asker) {
    size_t records = 0;
    int open = 0;
    for (Core* member : members_) {
      for (wire::Distance distance = 252; distance <= wire::kMaxDistance && member != &asker;
           ++distance) {
        ++open;
        asker.engine().client().FindNode(ContactOf(*member), {distance}, {},
                                         [&](const auto& reply) {
                                           for (const auto& record : reply.records)
                                             Judge(record.id(), "a NODES reply");
                                           records += reply.records.size();
                                           --open;
                                         });
      }
    }
    EXPECT_TRUE(loop_.RunUntil([&] { return open == 0; }));
    return records;
  }

  // On a crowded machine a handshake can time out, and the member is then backed off for a while.
  bool Finds(Core& member, const NodeId& target) {
    for (int tries = 0; tries < 30; ++tries) {
      const auto closest = Lookup(member, target);
      for (const dht::Contact& peer : closest) Judge(peer.id(), "a lookup's result");
      if (!closest.empty() && closest[0].id() == target) return true;
      loop_.RunUntil([] { return false; }, 1s);
    }
    return false;
  }

  void ExpectOnlyMembers() {
    const auto settled = [&] {
      JudgeReplacements();
      return !members_[0]->engine().table().replacements(wire::kMaxDistance).empty() &&
             std::ranges::all_of(members_,
                                 [](Core* each) { return each->engine().table().size() >= 16; });
    };
    ASSERT_TRUE(loop_.RunUntil(settled, 120s));
    // Every outsider calls on every member.
    int open = kMembers * kOutsiders;
    for (Core* outsider : outsiders_) {
      for (Core* member : members_) {
        outsider->engine().client().Ping(ContactOf(*member), {}, [&](const auto&) { --open; });
      }
    }
    ASSERT_TRUE(loop_.RunUntil([&] {
      JudgeReplacements();
      return open == 0 && std::ranges::all_of(members_, [](Core* each) {
               return each->gates().Status().in_progress == 0;
             });
    }));
    for (int from = 0; from < kMembers; ++from) {
      for (Core* target : members_) {
        if (target == members_[from]) continue;
        ASSERT_TRUE(Finds(*members_[from], target->engine().id())) << from;
      }
      for (const dht::Contact& peer : Lookup(*members_[from], outsiders_[from]->engine().id())) {
        Judge(peer.id(), "a lookup's result");
      }
      EXPECT_TRUE(RefusedOnTheMerits(*members_[from]));
    }
    const size_t told_to_outsider = JudgeNodesReplies(*outsiders_[0]);
    EXPECT_GT(told_to_outsider, 0);
    EXPECT_GT(JudgeNodesReplies(*members_[0]), told_to_outsider);
    JudgeReplacements();
  }

  void TearDown() override { nodes_.clear(); }

  const members::Kit& kit_ = members::Kits().at(GetParam());
  kadgate_auth_plugin unscreened_ = *kit_.plugin();
  crypto::SystemRandom random_;
  PortRange ports_{kMembers};
  std::vector<Bytes> keys_;
  std::vector<Core*> members_;
  std::vector<Core*> outsiders_;
  std::set<NodeId> member_ids_;
};

TEST_P(EachPlugin, TwentyMembersFindEachOtherAmongTwentyOutsiders) {
  StartMembers(true);
  StartOutsiders();
  JoinAll();
  ExpectOnlyMembers();
}

TEST_P(EachPlugin, StoredOutsidersStayOutAfterARestart) {
  StartMembers(false);
  StartOutsiders();
  const auto is_member = [&](const dht::Contact& peer) { return member_ids_.contains(peer.id()); };
  for (Core* member : members_) {
    for (int i = 0; i < 5; ++i) member->engine().keeper().Invite(ContactOf(*outsiders_[i]));
  }
  ASSERT_TRUE(loop_.RunUntil([&] { return members_[0]->engine().table().size() == 5; }));
  JoinAll();
  ASSERT_TRUE(loop_.RunUntil([&] {
    return std::ranges::all_of(members_, [&](Core* member) {
      const auto peers = member->engine().table().Closest({}, 100);
      const auto count = std::ranges::count_if(peers, is_member);
      return count > 0 && std::ssize(peers) - count >= 5;
    });
  }));
  for (Core* member : std::exchange(members_, {})) Stop(*member);
  StartMembers(true);  // With no bootnode: the store is all that they have.
  for (Core* member : members_) {
    ASSERT_FALSE(std::ranges::all_of(member->engine().seeds(), is_member));
  }
  // The first member's cache fills only with those who call on it.
  for (Core* member : members_) member->engine().Join({members_[0]->engine().record()});
  ExpectOnlyMembers();
}

TEST_P(EachPlugin, APeerThatForwardsItsPortToAMemberIsRefused) {
  Core& member = Start(Member(1));
  const std::string forward = ",announce=" + std::to_string(AnnouncedPort(member));
  for (const bool screens : {true, false}) {
    Core& verifier = Start(Verifier(screens));
    EXPECT_FALSE(Admits(verifier, Start(Options({OutsiderSpec(1) + forward}))));
    // Where a principal is a key, the outsider is asked to prove the member's, and has no proof.
    EXPECT_TRUE(RefusedOnTheMerits(verifier) ||
                verifier.gates().Status().refusals.contains({kit_.plugin()->name, "no_proof"}));
    // The port is good: it serves a node that has the member's credentials as well.
    EXPECT_TRUE(Admits(verifier, Start(Options({MemberSpec(1) + forward}))));
  }
}

TEST_P(EachPlugin, APeerThatRelaysTheBindingBetweenTwoMembersIsRefused) {
  Core& member = Start(Member(1));
  Core& relay = Start(Options());
  int relayed = 0;
  Answer(relay, [&](const dht::Contact&, ByteView payload, const dht::ReplyTo& to) {
    relay.engine().client().Talk(ContactOf(member), AsBytes(dht::kAdmissionProtocol), payload, {},
                                 [&, to](const dht::TalkResult& result) {
                                   const auto reply = AdmissionReply::Decode(result.payload);
                                   relayed += reply && !reply->proof.empty() ? 1 : 0;
                                   relay.engine().responder().ReplyTalk(to, result.payload);
                                 });
  });
  for (const bool screens : {true, false}) {
    relayed = 0;
    Core& verifier = Start(Verifier(screens));
    EXPECT_FALSE(Admits(verifier, relay));
    EXPECT_GT(relayed, 0);
    EXPECT_TRUE(RefusedOnTheMerits(verifier));
    EXPECT_TRUE(Admits(verifier, member));
  }
}

TEST_P(EachPlugin, AReplayedProofIsRefused) {
  RealHost credentials(loop_, kit_.plugin(), kit_.member(dir_.path(), 1) + kListen);
  Core& prover = Start(Options());
  std::optional<Bytes> recorded;
  Answer(prover, [&](const dht::Contact& peer, ByteView payload, const dht::ReplyTo& to) {
    const auto request = AdmissionRequest::Decode(payload).value_or(AdmissionRequest());
    const std::string principal = credentials->instance().principal();
    const auto proof = credentials->instance().Prove(
        {principal, request.verifier,
         dht::AdmissionStatement(request.plugin, prover.engine().id(), peer.id(), principal,
                                 request.nonce)});
    const AdmissionReply fresh{
        .port = credentials->port(), .principal = principal, .proof = proof.value_or(Bytes())};
    if (!recorded) recorded = fresh.Encode();
    prover.engine().responder().ReplyTalk(to, *recorded);
  });
  // The same two node IDs each time: only the nonce differs.
  const Bytes key = NewKey(true);
  for (const auto& [screens, is_replay] : {std::pair{true, false}, {true, true}, {false, true}}) {
    NodeOptions options = Verifier(screens);
    options.secret_key = key;
    Core& verifier = Start(options);
    EXPECT_EQ(Admits(verifier, prover), !is_replay);
    EXPECT_EQ(RefusedOnTheMerits(verifier), is_replay);
    Stop(verifier);
  }
}

TEST_P(EachPlugin, AWithdrawnMemberIsOutWhenTheReloadReturns) {
  Core& verifier = Start(Member(0));
  Core& stays = Start(Member(1));
  Core& goes = Start(Member(2));
  ASSERT_TRUE(Admits(verifier, stays) && Admits(verifier, goes));
  ASSERT_TRUE(loop_.RunUntil([&] { return verifier.engine().table().size() == 2; }));
  kit_.withdraw(dir_.path(), kMembers, 2);
  ASSERT_EQ(verifier.gates().Reload(), absl::OkStatus());
  EXPECT_EQ(verifier.engine().table().Find(goes.engine().id()), nullptr);
  EXPECT_NE(verifier.engine().table().Find(stays.engine().id()), nullptr);
  EXPECT_FALSE(Admits(verifier, goes));
}

TEST_P(EachPlugin, AClientWithNoAddressAndNoListenerLooksUpThroughAPrivateNode) {
  NodeOptions hub_options = Member(0);
  hub_options.gate.is_private = true;
  Core& hub = Start(hub_options);
  Core& other = Start(Member(1));
  ASSERT_TRUE(Admits(hub, other));
  NodeOptions options = Options({MemberSpec(2)});
  options.client_only = true;
  options.bootnodes = {hub.engine().record()};
  EXPECT_EQ(Lookup(Start(options), other.engine().id()).size(), 2);
}

TEST_P(EachPlugin, AMemberWhosePortCannotBeReachedDialsInstead) {
  Core& verifier = Start(Member(0));
  Core& hidden = Start(Options({MemberSpec(1) + kListen + ",announce=1"}));
  EXPECT_EQ(AnnouncedPort(hidden), 1);
  EXPECT_TRUE(Admits(verifier, hidden));
}

TEST_P(EachPlugin, TheListenerIgnoresWhomTheNodeIgnores) {
  NodeOptions options = Member(0);
  options.netrestrict = {Subnet(options.listen[0].ip, 30)};
  Core& node = Start(options);
  node.engine().Ban(Subnet(IpAddress::Parse("127.0.0.2").value_or(IpAddress()), 32), 1h);
  const std::string listener = "127.0.0.1:" + std::to_string(AnnouncedPort(node));
  for (const std::string source : {"127.0.0.1", "127.0.0.2", "127.0.0.9"}) {
    const bool welcome = source == "127.0.0.1";
    RealHost peer(loop_, kit_.plugin(), kit_.member(dir_.path(), 1),
                  {.sources = {*IpAddress::Parse(source)},
                   .limits = {.connect_time = welcome ? 10s : 200ms}});
    const std::string expected =
        RealHost(loop_, kit_.plugin(), kit_.member(dir_.path(), 0))->instance().principal();
    EXPECT_EQ(peer.Dial(listener, expected).passed(), welcome) << source;
  }
}

INSTANTIATE_TEST_SUITE_P(Gate, EachPlugin, testing::Range<size_t>(0, members::Kits().size()),
                         [](const auto& each) { return members::Kits().at(each.param).label; });

}  // namespace
}  // namespace kadgate::test
