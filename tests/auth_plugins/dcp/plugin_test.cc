// The plug-in through its ABI: lists, grants, the binding and the commands.

#include <gtest/gtest.h>

#include "auth_plugins/dcp/grant.h"
#include "auth_plugins/dcp/socket_io.h"
#include "base/files.h"
#include "bench/harness/fake_host.h"
#include "tests/auth_plugins/dcp/transcript.h"

extern "C" const kadgate_auth_plugin* kadgate_plugin_dcp();

namespace kadgate::dcp {
namespace {

using test::Admit;
using test::FakeHost;
using test::FakeLink;

constexpr size_t kSignatureSize = 65;

class DcpPlugin : public testing::Test {
 protected:
  std::string Key(const std::string& name) {
    return "key=" + dir_.Write(name + ".key", ToHex(KeyOf(name).secret()) + "\n");
  }

  static std::string Text(const std::string& name) { return AddressOf(name).ToString(); }

  std::string Issue(const std::string& owner, const std::string& member,
                    const char* expiry = "1d") {
    const auto result =
        FakeHost().Command(kadgate_plugin_dcp(), Key(owner), {"grant", Text(member), expiry});
    EXPECT_EQ(result.error, "");
    return dir_.Write(owner + member + ".grant", result.output);
  }

  std::string Node(const std::string& name) { return Key(name) + ",owner=" + Text("owner"); }
  std::string Holder(const std::string& name) {
    return Node(name) + ",grant=" + Issue("owner", name);
  }

  std::string Judge(const std::string& options) {
    FakeHost prover(kadgate_plugin_dcp(), options);
    return Admit(verifier_, prover, &binding_);
  }

  // A binding that `name` signs, with a grant that no honest node would attach.
  plugins::Verdict Present(const std::string& name, const Bytes& grant) {
    FakeHost prover(kadgate_plugin_dcp(), Node(name));
    plugins::Binding binding{.principal = Text(name), .statement = {1}};
    binding.proof = prover.instance().Prove(binding).value_or(Bytes());
    binding.proof.insert(binding.proof.end(), grant.begin(), grant.end());
    return verifier_.instance().Verify(binding);
  }

  Bytes Revoke(const std::string& owner, const std::string& member) {
    return ToBytes(AsBytes(
        FakeHost().Command(kadgate_plugin_dcp(), Key(owner), {"revoke", Text(member)}).output));
  }

  test::TempDir dir_;
  FakeHost verifier_{kadgate_plugin_dcp(),
                     Holder("verifier") + ",allow=" + dir_.Write("allow", Text("listed") + "\n") +
                         ",deny=" + dir_.Write("deny", "")};
  plugins::Binding binding_;
};

TEST_F(DcpPlugin, ARevocationEndsListingsAndEarlierGrantsAndOutlastsAReload) {
  const std::string member = Holder("member");
  const std::vector<Bytes> notices = {Revoke("owner", "member"), Revoke("owner", "listed")};
  ASSERT_EQ(Judge(member), "");
  EXPECT_NE(verifier_.instance().JudgeNotice(notices[0])->series,
            verifier_.instance().JudgeNotice(notices[1])->series);
  verifier_.instance().HeedNotices({notices[0], notices[1]});
  ASSERT_TRUE(verifier_.instance().Reload().ok());
  EXPECT_EQ(Judge(member), "revoked");
  EXPECT_EQ(Judge(Node("listed")), "revoked");
  EXPECT_TRUE(
      Present("other", Grant::FromJson(*base::ReadFile(Issue("owner", "other")))->Pack()).passed);

  FakeHost later;
  later.wall_ms += 2000;
  const std::string grant =
      later.Command(kadgate_plugin_dcp(), Key("owner"), {"grant", Text("member"), "1d"}).output;
  EXPECT_EQ(Judge(Node("member") + ",grant=" + dir_.Write("later", grant)), "");
}

TEST_F(DcpPlugin, OnlyTheOwnersUnalteredRevocationIsANoticeAndPaddingIsDropped) {
  const std::string text(AsText(Revoke("owner", "member")));
  const auto judge = [&](const std::string& given) {
    return verifier_.instance().JudgeNotice(AsBytes(given));
  };
  const auto changed = [&](const std::string& from, const std::string& to) {
    return std::string(text).replace(text.find(from), from.size(), to);
  };
  const auto plain = judge(text).value();
  const auto padded = judge("\xef\xbb\xbf" + changed("{", "{ \"junk\": [1],\r\n")).value();
  EXPECT_EQ(padded.series, plain.series);
  EXPECT_EQ(padded.bytes, plain.bytes);
  const std::pair<std::string, const char*> cases[] = {
      {changed(Text("member"), Text("other")), "is not as"},
      {std::string(AsText(Revoke("member", "other"))), "which is no owner"},
      {changed("\"version\":1", "\"version\":2"), "version is unknown"},
      {base::ReadFile(Issue("owner", "member")).value(), "not a revocation"},
      {text + std::string(300'000, ' '), "at most 65536"}};
  for (const auto& [given, cause] : cases) {
    EXPECT_NE(judge(given).status().message().find(cause), std::string::npos) << cause;
  }
}

TEST_F(DcpPlugin, TheLargestRevocationFitsANotice) {
  std::vector<std::string> words = {"revoke"};
  for (int i = 0; i < 1000; ++i) words.push_back(std::string(36, '0') + std::to_string(1000 + i));
  const auto revoke = [&] { return FakeHost().Command(kadgate_plugin_dcp(), Key("owner"), words); };
  EXPECT_TRUE(verifier_.instance().JudgeNotice(AsBytes(revoke().output)).ok());
  words.push_back(Text("member"));
  EXPECT_EQ(revoke().exit_status, 2);
}

TEST_F(DcpPlugin, OneSessionProvesBothSidesAndClosesInOrder) {
  FakeHost other(kadgate_plugin_dcp(), Holder("member"));
  FakeLink& dialled = verifier_.Dial();
  FakeLink& accepted = other.Accept();
  test::Pump(dialled, accepted);
  EXPECT_EQ(dialled.principal, Text("member"));
  EXPECT_EQ(accepted.principal, Text("verifier"));
  EXPECT_TRUE(dialled.closed && accepted.closed);
}

TEST_F(DcpPlugin, WithOnlyAListTheSessionRefusesOthersInBothRoles) {
  FakeHost strict(kadgate_plugin_dcp(), Key("member") + ",allow=" + Text("listed"));
  FakeLink& dialled = verifier_.Dial();
  FakeLink& accepted = strict.Accept();
  test::Pump(dialled, accepted);
  EXPECT_EQ(accepted.reason, "not_allowed");
  EXPECT_EQ(dialled.detail, "the target closed the session: EPERM");
  FakeLink& outward = strict.Dial();
  test::Pump(outward, verifier_.Accept());
  EXPECT_EQ(outward.reason, "not_allowed");
  EXPECT_EQ(accepted.principal + dialled.principal + outward.principal, "");
}

TEST_F(DcpPlugin, AListedAddressIsAdmittedUntilItIsWithdrawn) {
  ASSERT_EQ(Judge(Node("listed")), "");
  dir_.Write("allow", "0x1234\n");
  EXPECT_TRUE(Has(std::string(verifier_.instance().Reload().message()), "allow:1: not an address"));
  EXPECT_TRUE(verifier_.instance().Verify(binding_).passed);
  dir_.Write("allow", "# nobody\n");
  ASSERT_TRUE(verifier_.instance().Reload().ok());
  EXPECT_EQ(verifier_.instance().Verify(binding_).reason, "no_grant");
}

TEST_F(DcpPlugin, AGrantAdmitsAgainAndAgainUntilItExpires) {
  const std::string holder = Holder("member");
  ASSERT_EQ(Judge(holder), "");
  ASSERT_EQ(Judge(holder), "");
  const int64_t expires_ms = verifier_.instance().Verify(binding_).expires_ms;
  EXPECT_NEAR(expires_ms - verifier_.wall_ms, 86'400'000, 60'000);
  verifier_.wall_ms = expires_ms - 1;
  EXPECT_EQ(Judge(holder), "");
  verifier_.wall_ms = expires_ms;
  EXPECT_EQ(Judge(holder), "grant_expired");
}

TEST_F(DcpPlugin, AGrantIsWithdrawnByDeny) {
  ASSERT_EQ(Judge(Holder("member")), "");
  dir_.Write("deny", Text("member"));
  ASSERT_TRUE(verifier_.instance().Reload().ok());
  EXPECT_EQ(verifier_.instance().Verify(binding_).reason, "not_allowed");
}

TEST_F(DcpPlugin, AnotherMembersAnotherOwnersOrAnAlteredGrantIsRefused) {
  const int64_t now = verifier_.wall_ms / 1000;
  const auto grant = [&](const char* owner, int64_t issued) {
    return Grant::Issue(KeyOf(owner), AddressOf("member"), issued, issued + 1000, "s").Pack();
  };
  EXPECT_TRUE(Present("member", grant("owner", now)).passed);
  EXPECT_EQ(Present("thief", grant("owner", now)).detail, "the grant is for " + Text("member"));
  EXPECT_EQ(Present("member", grant("rival", now)).detail, "the grant is from " + Text("rival"));
  EXPECT_TRUE(Has(Present("member", grant("owner", now + 601)).detail, "ETIMETRAVEL"));
  std::string longer(AsText(grant("owner", now)));
  longer.replace(longer.find("\"ttl\":1000"), 10, "\"ttl\":9000");
  EXPECT_TRUE(Has(Present("member", ToBytes(AsBytes(longer))).detail, "signed it"));
  EXPECT_EQ(Present("member", {1, 2, 3}).reason, "bad_grant");
  EXPECT_EQ(Present("member", {}).reason, "no_grant");
}

TEST_F(DcpPlugin, TheBindingNeedsThePrincipalsKeyAndThisStatement) {
  ASSERT_EQ(Judge(Holder("member")), "");
  plugins::Binding changed = binding_;
  changed.statement.back() ^= 1;
  EXPECT_EQ(verifier_.instance().Verify(changed).reason, "bad_proof");
  changed = binding_;
  changed.principal = Text("listed");
  EXPECT_EQ(verifier_.instance().Verify(changed).reason, "bad_proof");
  EXPECT_FALSE(verifier_.instance().Prove(changed));
  changed = binding_;
  changed.proof.resize(kSignatureSize - 1);
  EXPECT_EQ(verifier_.instance().Verify(changed).reason, "bad_proof");
}

TEST_F(DcpPlugin, ANewAddressAtAKnownEndpointIsEaddrchangeUntilAReloadOrAnHour) {
  ASSERT_EQ(Judge(Holder("first")), "");
  EXPECT_EQ(Judge(Holder("second")), "address_changed");
  ASSERT_TRUE(verifier_.Start(kadgate_plugin_dcp(), Holder("verifier")).ok());
  EXPECT_EQ(Judge(Holder("second")), "address_changed") << "after a restart";
  ASSERT_TRUE(verifier_.instance().Reload().ok());
  verifier_.Advance(std::chrono::minutes(30));
  EXPECT_EQ(Judge(Holder("second")), "");
  verifier_.Advance(std::chrono::minutes(59));
  EXPECT_EQ(Judge(Holder("first")), "address_changed");
  verifier_.Advance(std::chrono::minutes(2));
  EXPECT_EQ(Judge(Holder("first")), "");
}

TEST_F(DcpPlugin, AHandshakeAloneIsNotRemembered) {
  FakeHost outsider(kadgate_plugin_dcp(), Node("outsider"));
  FakeLink& link = verifier_.Dial();
  test::Pump(link, outsider.Accept());
  EXPECT_EQ(link.principal, Text("outsider"));
  EXPECT_TRUE(verifier_.state.empty());
}

TEST_F(DcpPlugin, AnAcceptorSendsEngineIosHeartbeat) {
  FakeLink& link = verifier_.Accept();
  link.Receive(verifier_.Dial().Take());
  link.Take();
  for (int beat = 0; beat < 2; ++beat) {
    verifier_.Advance(std::chrono::milliseconds(kPingIntervalMs));
    EXPECT_EQ(link.Take(), (Bytes{0x81, 1, '2'}));
  }
}

// The first format of a grant must open in every release.
TEST_F(DcpPlugin, AVersion1GrantOpensAlsoWithItsKeysSorted) {
  const auto shown =
      FakeHost().Command(kadgate_plugin_dcp(), "",
                         {"show-grant", test::SourcePath("tests/auth_plugins/dcp/v1.grant")});
  EXPECT_TRUE(
      shown.output.starts_with("owner   " + Text("resource") + "\nmember  " + Text("initiator")))
      << shown.error;
  EXPECT_TRUE(shown.output.ends_with("expires 2200-01-01T00:00:00Z\n"));
  const std::string sorted = test::JsonAt(test::SourcePath("tests/auth_plugins/dcp/v1.grant"), "");
  ASSERT_TRUE(sorted.starts_with("{\"auth\""));
  EXPECT_EQ(Grant::FromJson(sorted).status(), absl::OkStatus());
}

TEST_F(DcpPlugin, CommandsExplainWrongUse) {
  const auto run = [&](const std::vector<std::string>& arguments) {
    const auto result = FakeHost().Command(kadgate_plugin_dcp(), Key("owner"), arguments);
    return std::to_string(result.exit_status) + " " + result.output + result.error;
  };
  EXPECT_EQ(run({"address"}), "0 " + Text("owner") + "\n");
  EXPECT_TRUE(Has(run({"show-grant", Issue("owner", "member", "2200-01-01T02:00:00+02:00")}),
                  "expires 2200-01-01T00:00:00Z"));
  for (const char* expiry : {"90", "0d", "2001-01-01", "2200-02-30", "infinite-future", "-1d"}) {
    EXPECT_TRUE(Has(run({"grant", Text("member"), expiry}), "2 \"")) << expiry;
  }
  EXPECT_TRUE(run({"grant", "0x12", "1d"}).starts_with("2 an address is"));
  EXPECT_TRUE(run({"grant"}).starts_with("2 the commands are"));
}

TEST_F(DcpPlugin, BadSettingsNameTheirCause) {
  std::string typo = Text("owner");
  typo.back() = typo.back() == '0' ? '1' : '0';
  const std::pair<std::string, std::string> cases[] = {
      {"owner=" + Text("owner"), "key=FILE"},
      {"key=" + std::string(64, '1'), "key takes a file, not the key itself"},
      {Key("member") + ",owner=" + std::string(64, '1'), "owner: an address is 40 hex digits"},
      {Key("member"), "nobody would be admitted"},
      {Key("member") + ",owner=" + typo, "owner: the address has a wrong EIP-55 checksum"},
      {Key("member") + ",allow=absent.txt", "absent.txt"},
      {Node("member") + ",grant=" + Issue("owner", "other"), "the grant is for " + Text("other")},
      {Node("member") + ",grant=" + dir_.Write("empty", "{}"), "empty: not a grant"},
      {Node("member") + ",path=/a b", "path is not"}};
  for (const auto& [options, cause] : cases) {
    const std::string error(FakeHost().Start(kadgate_plugin_dcp(), options).message());
    EXPECT_TRUE(Has(error, cause)) << options << ": " << error;
  }
}

}  // namespace
}  // namespace kadgate::dcp
