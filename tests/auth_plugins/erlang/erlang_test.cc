#include "auth_plugins/common/patterns.h"
#include "auth_plugins/erlang/handshake.h"
#include "auth_plugins/erlang/ping.h"
#include "auth_plugins/erlang/plugin.h"
#include "bench/harness/fake_host.h"
#include "crypto/hash.h"
#include "tests/support/files.h"

namespace kadgate::test {
namespace {

using namespace std::chrono_literals;
using auth::erlang::kFlags;

Bytes Vector(const std::string& pointer) {
  return Hex(JsonAt(SourcePath("tests/auth_plugins/erlang/vectors.json"), pointer));
}

Bytes Frame(const char* capture, int index) {
  return Vector(std::string("/") + capture + "/frames/" + std::to_string(index) + "/hex");
}

Bytes Framed(ByteView message) { return FieldWriter().Sized(2, message).Finish(); }
Bytes Status(const std::string& text) { return Framed(AsBytes("s" + text)); }

Bytes Name(std::string_view name, uint64_t flags = kFlags) {
  return Framed(FieldWriter().Number(1, 'N').Number(8, flags).Number(4, 1).Text(2, name).Finish());
}

void Script(FakeHost& host, std::string_view hex) {
  for (uint8_t byte : Hex(hex)) host.scripted_random.push_back(byte);
}

class Erlang : public testing::Test {
 protected:
  std::string Options(const std::string& name, const std::string& more = "",
                      const std::string& cookie = "vectorcookie") {
    return "cookie-file=" + dir_.Write(name, cookie) + ",name=" + name + "@127.0.0.1," + more;
  }

  FakeHost& Node(const std::string& name, const std::string& more = "",
                 const std::string& cookie = "vectorcookie") {
    FakeHost& host = hosts_.emplace_back();
    Script(host, "11223344");  // The creation in the captures.
    EXPECT_EQ(host.Start(kadgate_plugin_erlang(), Options(name, more, cookie)), absl::OkStatus());
    return host;
  }

  std::string StartError(const std::string& options) {
    return std::string(FakeHost().Start(kadgate_plugin_erlang(), options).message());
  }

  // Replays the capture in which a real node dials us, as far as the ack.
  FakeLink& AcceptRealNode(FakeHost& host) {
    constexpr char kCapture[] = "node_initiates_and_pings";
    Script(host, "deadbeef");
    FakeLink& link = host.Accept();
    link.ReceiveBytewise(Frame(kCapture, 0));
    EXPECT_EQ(link.sent, (std::deque{Frame(kCapture, 1), Frame(kCapture, 2)}));
    link.Take();
    link.ReceiveBytewise(Frame(kCapture, 3));
    EXPECT_EQ(link.Take(), Frame(kCapture, 4));
    return link;
  }

  TempDir dir_;
  std::deque<FakeHost> hosts_;
};

TEST_F(Erlang, InitiatorReplaysTheCaptureByteForByte) {
  FakeHost& host = Node("peer");
  Script(host, "f1e2d3c4");
  FakeLink& link = host.Dial();
  EXPECT_EQ(link.Take(), Frame("peer_initiates", 0));
  link.ReceiveBytewise(Frame("peer_initiates", 1));
  link.ReceiveBytewise(Frame("peer_initiates", 2));
  EXPECT_EQ(link.Take(), Frame("peer_initiates", 3));
  EXPECT_EQ(link.principal, "");
  link.ReceiveBytewise(Frame("peer_initiates", 4));
  EXPECT_EQ(link.principal, "real@127.0.0.1");
  EXPECT_TRUE(link.closed);
}

TEST_F(Erlang, AcceptorReplaysTheCaptureAndItsPingByteForByte) {
  FakeLink& link = AcceptRealNode(Node("peer"));
  EXPECT_EQ(link.principal, "real@127.0.0.1");
  link.Receive(Frame("node_initiates_and_pings", 5));
  link.ReceiveBytewise(Frame("node_initiates_and_pings", 6));
  EXPECT_EQ(link.Take(), Frame("node_initiates_and_pings", 7));
}

TEST_F(Erlang, NoPrefixOfAPingIsAnswered) {
  const Bytes ping = Frame("node_initiates_and_pings", 6);
  const size_t to_is_auth = AsText(ping).find("is_auth") + 7 - 4;
  for (size_t size = 0; size <= to_is_auth; ++size) {
    EXPECT_EQ(auth::erlang::AnswerPing(ByteView(ping).subspan(4, size)).has_value(),
              size == to_is_auth);
  }
}

TEST_F(Erlang, TicksEveryFifteenSecondsAndAnswersTicks) {
  FakeHost& host = Node("peer");
  FakeLink& link = AcceptRealNode(host);
  host.Advance(31s);
  EXPECT_EQ(link.Take(), Bytes(8));
  link.Receive(Bytes(40));
  EXPECT_EQ(link.Take(), Bytes(4));
}

TEST_F(Erlang, AWrongCookieFailsOnBothSidesAndDrawsNoDigest) {
  FakeLink& initiator = Node("a").Dial();
  FakeLink& acceptor = Node("b", "", "other").Accept();
  acceptor.Receive(initiator.Take());
  initiator.Receive(acceptor.Take());
  acceptor.Receive(initiator.Take());
  EXPECT_TRUE(acceptor.sent.empty());
  Pump(initiator, acceptor);
  EXPECT_EQ(acceptor.reason, "wrong_cookie");
  EXPECT_EQ(initiator.reason, "wrong_cookie");
}

TEST_F(Erlang, AReplayedAckIsRefused) {
  FakeLink& link = Node("peer").Dial();
  for (int frame : {1, 2, 4}) link.Receive(Frame("peer_initiates", frame));
  EXPECT_EQ(link.reason, "wrong_cookie");
}

TEST_F(Erlang, TheHandshakeOf1999IsAnOption) {
  FakeHost& old = Node("a", "version=5");
  EXPECT_EQ(ToHex(old.Dial().Take()), "00126e000502070f94" + ToHex(AsBytes("a@127.0.0.1")));
  FakeHost& tolerant = Node("b", "version=5");
  EXPECT_EQ(Admit(old, tolerant), "");
  EXPECT_EQ(Admit(Node("c"), tolerant), "");
  FakeLink& acceptor = Node("d").Accept();
  FakeLink& initiator = old.Dial();
  Pump(initiator, acceptor);
  EXPECT_EQ(acceptor.reason, "old_handshake");
  EXPECT_EQ(initiator.reason, "refused_by_peer");
}

TEST_F(Erlang, EachMandatoryFlagIsDemandedAndTheDigestFlagStandsForAll) {
  FakeHost& host = Node("a");
  const auto status = [&](uint64_t flags) {
    FakeLink& link = host.Accept();
    link.Receive(Name("b@h", flags));
    return link.sent.at(0);
  };
  constexpr uint64_t kMandatory = 0x01070F94;
  EXPECT_EQ(status(kMandatory), Status("ok"));
  EXPECT_EQ(status(0x4000000), Status("ok"));
  for (uint64_t bit = 1; bit < kMandatory; bit <<= 1) {
    EXPECT_EQ(status(kMandatory & ~bit), Status(kMandatory & bit ? "not_allowed" : "ok"));
  }
}

TEST_F(Erlang, OfTwoNodesThatDialEachOtherTheGreaterNameGoesOn) {
  FakeHost& a = Node("a");
  FakeHost& b = Node("b");
  FakeLink& from_a = a.Dial("b@127.0.0.1");
  FakeLink& from_b = b.Dial("a@127.0.0.1");
  FakeLink& at_a = a.Accept();
  FakeLink& at_b = b.Accept();
  at_b.Receive(from_a.Take());
  EXPECT_EQ(at_b.Take(), Status("nok"));
  at_a.Receive(from_b.Take());
  EXPECT_EQ(at_a.sent.at(0), Status("ok_simultaneous"));
  EXPECT_EQ(from_a.reason, "busy");
  Pump(from_b, at_a);
  EXPECT_EQ(from_b.principal, "a@127.0.0.1");
  EXPECT_EQ(at_a.principal, "b@127.0.0.1");
}

TEST_F(Erlang, NokIsBusyRatherThanAVerdict) {
  FakeLink& link = Node("a").Dial();
  link.Receive(Status("nok"));
  EXPECT_EQ(link.reason, "busy");
}

TEST_F(Erlang, AClaimFromAnotherAddressCannotCancelOurDial) {
  FakeHost& a = Node("a");
  FakeLink& outgoing = a.Dial("b@127.0.0.1");
  a.Accept("127.0.0.9:1").Receive(Name("b@127.0.0.1"));
  EXPECT_FALSE(outgoing.closed);
}

TEST_F(Erlang, ASecondConnectionHearsAliveAndReplacesTheFirstOnlyWithTheCookie) {
  FakeHost& host = Node("peer");
  FakeLink& first = AcceptRealNode(host);
  FakeLink& declined = host.Accept();
  declined.Receive(Name("real@127.0.0.1"));
  EXPECT_EQ(declined.Take(), Status("alive"));
  declined.Receive(Status("false"));
  EXPECT_EQ(declined.reason, "busy");

  constexpr char kOwnName[] = "listen=127.0.0.1:1,epmd=off";
  FakeLink& outsider = host.Accept();
  Pump(Node("real", kOwnName, "other").Dial(), outsider);
  EXPECT_EQ(outsider.reason, "wrong_cookie");
  EXPECT_FALSE(first.closed);

  FakeLink& second = host.Accept();
  Pump(Node("real", kOwnName).Dial(), second);
  EXPECT_EQ(second.principal, "real@127.0.0.1");
  EXPECT_TRUE(first.closed);
}

TEST_F(Erlang, ANodeThatMayShareARealNodesNameLeavesItsConnectionAlone) {
  FakeLink& link = Node("real").Dial();
  link.Take();
  link.Receive(Status("alive"));
  EXPECT_EQ(link.Take(), Status("false"));
  EXPECT_EQ(link.reason, "busy");
}

TEST_F(Erlang, BesideARealNodeWeDialUnderOurNameOnlyOnceItHasShownAnother) {
  const auto dials_as = [&](const std::string& name, bool real_is_up) {
    FakeHost& host = Node(name, "announce=4000");
    FakeLink& link = host.Dial();
    EXPECT_TRUE(link.sent.empty());
    FakeLink& probe = *host.sides.at(0);
    EXPECT_EQ(plugins::ToString(probe.remote), "127.0.0.1:4000");
    EXPECT_TRUE(AsText(probe.Take()).ends_with("kadgate-" + name + "@127.0.0.1"));
    for (int frame = 1; real_is_up && frame <= 2; ++frame)
      probe.Receive(Frame("peer_initiates", frame));
    host.Advance(1s);
    EXPECT_TRUE(probe.closed && probe.sent.empty()) << "it must get no digest";
    FakeLink& accepted = Node("peer").Accept();
    Pump(link, accepted);
    return accepted.principal;
  };
  EXPECT_EQ(dials_as("real", true), "kadgate-real@127.0.0.1");
  EXPECT_EQ(dials_as("real", false), "kadgate-real@127.0.0.1");
  EXPECT_EQ(dials_as("beside", true), "beside@127.0.0.1");
  EXPECT_TRUE(
      AsText(Node("real", "announce=4000,dial-name=own@h").Dial().Take()).ends_with("own@h"));
}

TEST_F(Erlang, ASecondCookieIsTakenAndAnsweredInKindUntilItsFileIsEmptied) {
  FakeHost& changing =
      Node("peer", "accept-cookie-file=" + dir_.Write("second", "vectorcookie"), "new");
  EXPECT_EQ(AcceptRealNode(changing).principal, "real@127.0.0.1");
  plugins::Binding binding;
  FakeHost& behind = Node("b", "accept-cookie-file=" + dir_.Write("next", "new"));
  EXPECT_EQ(Admit(behind, changing), "");
  EXPECT_EQ(Admit(changing, behind, &binding), "");
  EXPECT_EQ(Admit(changing, Node("c", "", "guess")), "wrong_cookie");
  dir_.Write("second", "");
  ASSERT_TRUE(changing.instance().Reload().ok());
  EXPECT_EQ(changing.instance().Verify(binding).reason, "wrong_cookie");
  plugins::Binding unkeyed{
      .principal = "d@h", .statement = {1}, .proof = ToBytes(crypto::HmacSha256({}, {Bytes{1}}))};
  EXPECT_FALSE(changing.instance().Verify(unkeyed).passed) << "an empty file is no empty cookie";
}

TEST_F(Erlang, ADynamicNameIsRefusedAsSuch) {
  FakeLink& link = Node("a").Accept();
  link.Receive(Name("127.0.0.1", kFlags | uint64_t{1} << 33));
  EXPECT_EQ(link.reason + ": " + link.detail,
            "bad_name: it asks for a dynamic name, and kadgate gives none");
}

TEST_F(Erlang, InAndOutCookiesArePerNode) {
  FakeHost& a = Node("a", "node-cookies=" + dir_.Write("of-a", "b@* b-to-a a-to-b\n"), "only-a");
  FakeHost& b = Node("b", "node-cookies=" + dir_.Write("of-b", "a@* a-to-b b-to-a\n"), "only-b");
  EXPECT_EQ(Admit(a, b), "");
  EXPECT_EQ(Admit(b, a), "");
  EXPECT_EQ(Admit(a, Node("b", "", "only-a")), "wrong_cookie");
  EXPECT_EQ(Admit(a, Node("c", "", "only-a")), "");

  FakeLink& lured = a.Dial("c@127.0.0.1");
  Pump(lured, b.Accept());
  EXPECT_EQ(lured.reason, "name_mismatch");
}

TEST_F(Erlang, OnlyAllowedNamesPassAndAReloadWithdrawsThem) {
  FakeHost& a = Node("a", "allow=db*@*,allow=" + dir_.Write("allow", "web@127.0.0.1\n"));
  plugins::Binding web;
  EXPECT_EQ(Admit(a, Node("db1")), "");
  EXPECT_EQ(Admit(a, Node("web"), &web), "");
  EXPECT_EQ(Admit(a, Node("web2")), "not_allowed");
  EXPECT_EQ(Admit(Node("web2"), a), "refused_by_peer");

  dir_.Write("allow", "not a name\n");
  EXPECT_FALSE(a.instance().Reload().ok());
  EXPECT_EQ(Admit(a, Node("web2")), "not_allowed");
  dir_.Write("allow", "");
  ASSERT_TRUE(a.instance().Reload().ok());
  EXPECT_EQ(a.instance().Verify(web).reason, "not_allowed");
}

TEST_F(Erlang, AnEmptyAllowListAdmitsNobody) {
  EXPECT_EQ(Admit(Node("a", "allow=" + dir_.Write("allow", "# none\n")), Node("b")), "not_allowed");
}

TEST_F(Erlang, MalformedAndOversizedMessagesAreRefusedAtOnce) {
  FakeHost& host = Node("a");
  const std::vector<std::pair<Bytes, std::string>> cases = {
      {Hex("0000"), "malformed"},  {Hex("00024e00"), "malformed"}, {Status("ok"), "malformed"},
      {Hex("0401"), "oversized"},  {Name("nohost"), "bad_name"},   {Name("a@b@c"), "bad_name"},
      {Name("a\n@b"), "bad_name"}, {Name(""), "bad_name"}};
  for (const auto& [bytes, reason] : cases) {
    FakeLink& link = host.Accept();
    link.Receive(bytes);
    EXPECT_EQ(link.reason, reason) << ToHex(bytes);
    EXPECT_TRUE(link.closed);
  }
}

TEST_F(Erlang, TheNodeThatAnswersMustBeTheOneThatTheUserNamed) {
  FakeLink& link = Node("a").Dial("", "b@127.0.0.1:4000");
  Pump(link, Node("c").Accept());
  EXPECT_EQ(link.reason, "name_mismatch");
}

TEST_F(Erlang, EpmdLookupReplaysTheCapture) {
  FakeHost& host = Node("peer", "epmd=4370");
  FakeLink& found = host.Locate("real@db.example");
  found.Answer({{.address = At("127.0.0.7:0")}});
  EXPECT_EQ(plugins::ToString(host.sides.at(0)->remote), "127.0.0.7:4370");
  EXPECT_EQ(host.sides[0]->Take(), Vector("/epmd/port_please2_found/request"));
  host.sides[0]->ReceiveBytewise(Vector("/epmd/port_please2_found/response"));
  EXPECT_EQ(found.located.port, 45175);

  FakeLink& unknown = host.Locate("none@127.0.0.1");
  EXPECT_EQ(host.sides.at(1)->Take(), Vector("/epmd/port_please2_unknown/request"));
  host.sides[1]->Receive(Vector("/epmd/port_please2_unknown/response"));
  EXPECT_EQ(unknown.reason, "not_registered");
  EXPECT_EQ(host.Locate("no name").reason, "bad_target");
}

TEST_F(Erlang, EpmdRegistrationReplaysTheCaptureAndIsRenewed) {
  FakeHost& host = Node("peer", "listen=127.0.0.1:43587");
  EXPECT_EQ(host.sides.at(0)->Take(), Vector("/epmd/alive2/request"));
  host.sides[0]->ReceiveBytewise(Vector("/epmd/alive2/response"));
  EXPECT_EQ(ToHex(host.Dial().Take()).substr(22, 8), "6b272cd0");
  host.sides[0]->HangUp();
  host.Advance(3s);
  EXPECT_EQ(host.sides.back()->Take(), Vector("/epmd/alive2/request"));
  host.sides.back()->Receive(Hex("760100000000"));
  EXPECT_EQ(host.warnings.size(), 1);
}

TEST_F(Erlang, CookieFilesAreReadAsPeopleSaveThem) {
  using namespace std::string_literals;
  FakeHost& clean = Node("a", "", "ab");
  for (const std::string& saved : {"ab\n"s,
                                   "\xef\xbb\xbf"
                                   "ab\r\n"s,
                                   "\xff\xfe"
                                   "a\0b\0"s,
                                   "\"ab\"\n"s, "# ours\n\n- ab\n"s}) {
    EXPECT_EQ(Admit(clean, Node("b", "", saved)), "") << Printable(saved);
  }
  EXPECT_EQ(*auth::erlang::ReadCookieFile(dir_.Write("odd", "#a#b,\n")), "#a#b,");
}

TEST_F(Erlang, BadSettingsNameTheirCauseAndNoSecret) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"name=a@b", "cookie-file=FILE is missing"},
      {"cookie-file=" + dir_ / "absent", "absent: No such file"},
      {Options("a", "", " \n"), "the cookie is empty"},
      {Options("b", "", "secret\nsecret\n"), "b:2: a cookie file holds one line"},
      {Options("c", "colour=red"), "unknown option \"colour\""},
      {Options("c", "name=d@e"), "name= is given twice"},
      {Options("c@d"), "is not NAME@HOST"},
      {Options("c", "version=7"), "is not one of 6, 5"},
      {Options("c", "allow=members"), "for a file, write ./members"},
      {Options("c", "node-cookies=" + dir_.Write("per-node", "secret\n")), "per-node:1: expected"},
      {Options("c", "accept-cookie-file=" + dir_ / "absent"), "leave the file empty"},
      {Options("c", "dial-name=c@127.0.0.1"), "must differ"},
      {Options("c", "announce=1,announce=2"), "one too many"}};
  for (const auto& [options, cause] : cases) {
    const std::string error = StartError(options);
    EXPECT_NE(error.find(cause), std::string::npos) << error;
    EXPECT_EQ(error.find("secret"), std::string::npos) << error;
  }
}

TEST(Patterns, AStarIsAnyRun) {
  EXPECT_TRUE(auth::MatchesPattern("a*b*b", "abb"));
  EXPECT_TRUE(auth::MatchesPattern("*@*.lan", "x@y.z.lan"));
  EXPECT_FALSE(auth::MatchesPattern("a*a", "a"));
  EXPECT_FALSE(auth::MatchesPattern("*@*.lan", "x@y.lan.evil"));
  EXPECT_FALSE(auth::MatchesPattern("a@b", "a@bc"));
}

}  // namespace
}  // namespace kadgate::test
