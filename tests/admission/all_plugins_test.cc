// One network that runs all four plug-ins.

#include <set>

#include "tests/admission/fixture.h"

namespace kadgate::test {
namespace {

using api::Core;

constexpr int kCredentials = 12;
constexpr size_t kPlugins = 4;

class AllPlugins : public RealNetwork {
 protected:
  AllPlugins() {
    for (const members::Kit& kit : members::Kits()) {
      // Of DCP's two kits, the one with the longer proof.
      if (std::string_view(kit.label) == "Dcp") continue;
      kit.prepare(dir_.path(), kCredentials);
      kits_.push_back(&kit);
    }
  }

  // A letter for each plug-in: 'm' for a member's credentials, 'o' for an outsider's, '-' for none.
  NodeOptions With(const std::string& credentials, GatePolicy policy) {
    const int index = next_index_++;
    NodeOptions options = Options();
    options.gate.policy = policy;
    for (size_t i = 0; i < kPlugins; ++i) {
      if (credentials[i] == '-') continue;
      const members::Kit& kit = *kits_.at(i);
      const auto make = credentials[i] == 'm' ? kit.member : kit.outsider;
      options.gate.specs.push_back(Spec(kit, make(dir_.path(), index)) + kListen);
    }
    return options;
  }

  static std::string AllBut(size_t plugin, char usual, char exception) {
    return std::string(kPlugins, usual).replace(plugin, 1, 1, exception);
  }

  // The plug-ins by which `verifier` has admitted `peer`.
  static std::set<std::string> Proofs(Core& verifier, Core& peer) {
    std::set<std::string> names;
    for (const Applicant& admitted : verifier.gates().Status().admitted) {
      if (admitted.record.id() != peer.engine().id()) continue;
      for (const auto& [name, principal] : admitted.principals) names.insert(name);
    }
    return names;
  }

  // All nodes join through the first. Each of `seekers` must find each of `members` and none else.
  void ExpectNetwork(const std::vector<Core*>& seekers, const std::vector<Core*>& members) {
    Core& hub = *nodes_.front();
    for (const auto& node : nodes_) node->engine().Join({hub.engine().record()});
    ASSERT_TRUE(loop_.RunUntil([&] { return hub.engine().table().size() >= members.size() - 1; }));
    for (Core* seeker : seekers) {
      ASSERT_TRUE(loop_.RunUntil([&] { return seeker->engine().table().size() > 0; }));
      for (const auto& node : nodes_) {
        if (node.get() == seeker) continue;
        const auto closest = Lookup(*seeker, node->engine().id());
        const bool found = !closest.empty() && closest.front().id() == node->engine().id();
        EXPECT_EQ(found, std::ranges::count(members, node.get()) == 1);
      }
    }
  }

  std::vector<const members::Kit*> kits_;
  int next_index_ = 0;
  const std::set<std::string> all_names_ = {"dcp", "ed25519-quic", "erlang", "psyc"};
};

TEST_F(AllPlugins, UnderAnyOneCredentialIsEnough) {
  const std::vector hubs = {&Start(With("mmmm", GatePolicy::kAny)),
                            &Start(With("mmmm", GatePolicy::kAny))};
  std::vector<Core*> members = hubs;
  for (size_t i = 0; i < kPlugins; ++i) {
    members.push_back(&Start(With(AllBut(i, '-', 'm'), GatePolicy::kAny)));
  }
  Core& outsider = Start(With("oooo", GatePolicy::kAny));
  ExpectNetwork(hubs, members);
  EXPECT_FALSE(Admits(*hubs[0], outsider));
  for (size_t i = 0; i < kPlugins; ++i) {
    const std::set<std::string> only = {kits_[i]->plugin()->name};
    EXPECT_EQ(Proofs(*hubs[0], *members[hubs.size() + i]), only);
    // Three bad credentials do not spoil a good one.
    Core& mixed = Start(With(AllBut(i, 'o', 'm'), GatePolicy::kAny));
    EXPECT_TRUE(Admits(*hubs[0], mixed)) << kits_[i]->label;
    EXPECT_EQ(Proofs(*hubs[0], mixed), only);
  }
}

TEST_F(AllPlugins, UnderAllEveryCredentialIsNeeded) {
  std::vector<Core*> members(4);
  for (Core*& member : members) member = &Start(With("mmmm", GatePolicy::kAll));
  std::vector<Core*> others;
  for (size_t i = 0; i < kPlugins; ++i) {
    for (const char fault : {'o', '-'}) {
      others.push_back(&Start(With(AllBut(i, 'm', fault), GatePolicy::kAny)));
    }
  }
  ExpectNetwork(members, members);
  for (Core* other : others) EXPECT_FALSE(Admits(*members[0], *other));
  EXPECT_EQ(Proofs(*members[0], *members[1]), all_names_);
}

TEST_F(AllPlugins, UnderAllLosingAnyOneCredentialEvicts) {
  Core& verifier = Start(With("mmmm", GatePolicy::kAll));
  for (size_t i = 0; i < kPlugins; ++i) {
    Core& member = Start(With("mmmm", GatePolicy::kAll));
    ASSERT_TRUE(Admits(verifier, member));
    kits_[i]->withdraw(dir_.path(), kCredentials, next_index_ - 1);
    ASSERT_EQ(verifier.gates().Reload(), absl::OkStatus());
    EXPECT_TRUE(Proofs(verifier, member).empty()) << kits_[i]->label;
  }
}

TEST_F(AllPlugins, ARecordWithFourPortsAndBothFamiliesFits300Bytes) {
  NodeOptions options = With("mmmm", GatePolicy::kAll);
  options.listen.push_back(Endpoint::Parse("[::1]:0").value_or(Endpoint()));
  const Record record = Start(options).engine().record();
  for (const char* key : {"erl", "edq", "dcp", "psyc", "ip", "udp", "ip6", "udp6"}) {
    EXPECT_TRUE(record.Get(key).has_value()) << key;
  }
  RecordProperty("bytes", static_cast<int>(record.encoded().size()));
  EXPECT_LE(record.encoded().size(), 300);
}

}  // namespace
}  // namespace kadgate::test
