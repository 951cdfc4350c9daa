// The plug-in through its ABI: circuits, certificates, DNS and the binding.

#include <gtest/gtest.h>

#include "auth_plugins/psyc/circuit.h"
#include "auth_plugins/psyc/tls.h"
#include "bench/harness/fake_host.h"
#include "bench/members/authority.h"
#include "tests/support/files.h"

extern "C" const kadgate_auth_plugin* kadgate_plugin_psyc();

namespace kadgate::psyc {
namespace {

using members::Certificate;
using test::Admit;
using test::FakeHost;
using test::FakeLink;

constexpr char kByDns[] = "verify=dns,uniform=psyc://b.example/,allow=*.example";

std::string Captured(int index) {
  return test::JsonAt(test::SourcePath("tests/auth_plugins/psyc/psyc-vectors.json"),
                      "/packets/" + std::to_string(index) + "/text");
}

std::string Request(const std::string& source, const std::string& target = "b.example") {
  return ":_tag\t1a2b3c\n\n:_uniform_source\tpsyc://" + source + "/\n:_uniform_target\tpsyc://" +
         target + "/\n_request_authorization\n|\n";
}

std::string Sent(FakeLink& link) { return std::string(AsText(link.Take())); }
bool Has(const std::string& text, const char* part) { return text.find(part) != std::string::npos; }

kadgate_auth_dns_record Ip(const std::string& ip) { return {test::At(ip + ":1"), ""}; }
kadgate_auth_dns_record Srv(const char* target, uint16_t port, uint16_t priority = 0,
                            uint16_t weight = 0) {
  return {{.port = port}, target, priority, weight};
}

class PsycPlain : public testing::Test {
 protected:
  FakeLink& Greeted(const std::string& remote = "127.0.0.1:5000") {
    FakeLink& link = host_.Accept(remote);
    link.Receive(AsBytes("|\n"));
    EXPECT_EQ(Sent(link), "|\n");
    return link;
  }

  // With no SRV record.
  static void ResolveTo(FakeLink& link, const std::string& ip) {
    link.Answer({});
    link.Answer({Ip(ip)});
  }

  FakeHost host_{kadgate_plugin_psyc(), kByDns};
};

TEST_F(PsycPlain, AnswersLibpsycsRequestWithLibpsycsSuccess) {
  FakeLink& link = Greeted();
  link.ReceiveBytewise(AsBytes("|\n" + Captured(1)));
  EXPECT_EQ(link.queries.front().second, "_psyc._tcp.a.example");
  EXPECT_EQ(link.principal, "");
  ResolveTo(link, "127.0.0.1");
  EXPECT_EQ(Sent(link), Captured(2));
  EXPECT_EQ(link.principal, "a.example");
  EXPECT_EQ(host_.warnings.size(), 1);
}

TEST_F(PsycPlain, ASourceThatResolvesElsewhereGetsLibpsycsErrorAndTheCircuitStays) {
  FakeLink& link = Greeted();
  link.Receive(AsBytes(Captured(1)));
  ResolveTo(link, "127.0.0.2");
  EXPECT_EQ(Sent(link), Captured(3));
  EXPECT_EQ(link.reason, "dns_mismatch");
  EXPECT_FALSE(link.closed);
}

TEST_F(PsycPlain, AnotherHostsTargetGetsLibpsycsErrorBeforeAnyLookup) {
  ASSERT_TRUE(host_.Start(kadgate_plugin_psyc(), "verify=dns,uniform=c.example,allow=*").ok());
  FakeLink& link = Greeted();
  link.Receive(AsBytes(Captured(1)));
  EXPECT_EQ(Sent(link), Captured(4));
  EXPECT_EQ(link.reason, "wrong_target");
  EXPECT_TRUE(link.queries.empty());
  EXPECT_FALSE(link.closed);
}

TEST_F(PsycPlain, ANameOutsideThePatternsCostsNoQuery) {
  FakeLink& link = Greeted();
  link.Receive(AsBytes(Request("a.example.evil")));
  EXPECT_TRUE(Has(Sent(link), "_error_invalid_uniform_source"));
  EXPECT_EQ(link.reason, "not_allowed");
  EXPECT_TRUE(link.queries.empty());
}

TEST_F(PsycPlain, ACircuitIsReusedForMoreHostsUpToALimit) {
  FakeLink& link = Greeted();
  link.Receive(AsBytes(Request("A.example:-51234") + Request("c.example:4405")));
  ResolveTo(link, "127.0.0.1");
  EXPECT_EQ(link.principal, "a.example");
  EXPECT_EQ(link.queries.front().first, KADGATE_AUTH_DNS_A) << "a port rules out SRV";
  link.Answer({Ip("127.0.0.1")});
  EXPECT_EQ(link.principal, "c.example");
  for (int i = 2; i < kMaxAuthorizations; ++i) link.Receive(AsBytes(Request("a.example")));
  EXPECT_EQ(link.principal, "a.example");
  EXPECT_TRUE(link.queries.empty());
  EXPECT_FALSE(link.closed);
  link.Receive(AsBytes(Request("a.example")));
  EXPECT_TRUE(link.closed);
}

TEST_F(PsycPlain, SrvTargetsAreTriedByPriorityInThePeersFamily) {
  FakeLink& link = Greeted("[::1]:5000");
  link.Receive(AsBytes(Request("a.example")));
  link.Answer({Srv("second.example", 1, 20), Srv("first.example", 1, 10)});
  for (const char* name : {"first.example", "second.example", "a.example"}) {
    ASSERT_EQ(link.queries.size(), 1);
    EXPECT_EQ(link.queries.front().first, KADGATE_AUTH_DNS_AAAA);
    EXPECT_EQ(link.queries.front().second, name);
    link.Answer({}, "timeout");
  }
  EXPECT_EQ(link.detail, "a.example does not resolve to ::1: timeout");
}

TEST_F(PsycPlain, FaultsEndTheCircuitWithTheirError) {
  const std::pair<std::string, const char*> cases[] = {
      {".\n", "_error_syntax_initialization"},
      {Request("a.example"), "_error_syntax_initialization"},
      {"|\n:_tag q", "_error_invalid_syntax"},
      {"|\n999999", "_error_invalid_syntax"},
      {"|\n:_source\tpsyc://a.example/~eve\n\n_message\n|\n", "_error_dispatch"},
      {"|\n" + Captured(2), "_error_circuit"}};
  for (const auto& [bytes, error] : cases) {
    FakeLink& link = host_.Accept();
    link.Receive(AsBytes(bytes));
    EXPECT_TRUE(Has(Sent(link), error)) << bytes;
    EXPECT_TRUE(link.closed && !link.reason.empty() && link.principal.empty()) << bytes;
  }
}

TEST_F(PsycPlain, AnInitiatorVerifiesTheAcceptorAndTheReply) {
  ASSERT_TRUE(host_.Start(kadgate_plugin_psyc(), "verify=dns,uniform=a.example,allow=*").ok());
  const auto outcome = [&](const char* ip, const std::string& tag, const std::string& rest) {
    host_.scripted_random.assign(8, 0x11);
    FakeLink& link = host_.Dial("b.example");
    ResolveTo(link, ip);
    link.Receive(AsBytes("|\n" + tag + rest.substr(rest.find('\n'))));
    return link.principal + link.reason;
  };
  const std::string tag = "\t1111111111111111";
  EXPECT_EQ(outcome("127.0.0.1", ":_tag_relay" + tag, Captured(2)), "b.example");
  EXPECT_EQ(outcome("127.0.0.1", ":_tag_reply" + tag, Captured(2)), "b.example");
  EXPECT_EQ(outcome("127.0.0.2", ":_tag_relay" + tag, Captured(2)), "dns_mismatch");
  EXPECT_EQ(outcome("127.0.0.1", ":_tag_relay\tother", Captured(2)), "malformed");
  EXPECT_EQ(outcome("127.0.0.1", ":_tag_relay" + tag, "\n\n_status_authorization\n|\n"),
            "malformed");
  EXPECT_EQ(outcome("127.0.0.1", ":_tag_relay" + tag, Captured(3)), "rejected");
  EXPECT_EQ(outcome("127.0.0.1", ":_tag_relay" + tag, Captured(4)), "rejected");
}

TEST_F(PsycPlain, AnInitiatorDoesWithoutTheGreetingThatPsycedLeavesOut) {
  ASSERT_TRUE(host_.Start(kadgate_plugin_psyc(), "verify=dns,uniform=a.example,allow=*").ok());
  host_.scripted_random.assign(8, 0x11);
  FakeLink& link = host_.Dial("b.example");
  ResolveTo(link, "127.0.0.1");
  link.ReceiveBytewise(
      AsBytes(":_tag_relay\t1111111111111111" + Captured(2).substr(Captured(2).find('\n'))));
  EXPECT_EQ(link.principal + link.reason, "b.example");
}

TEST_F(PsycPlain, AnErrorInTheOlderSyntaxIsReported) {
  for (const std::string start :
       {"", "\n", ".\n\n", "|\n\n", ".\n:_source\tpsyc://a.example/\n\n"}) {
    FakeLink& link = host_.Dial("a.example");
    ResolveTo(link, "127.0.0.1");
    link.Receive(AsBytes(start + "_error_circuit_encryption_cipher\nNo forward secrecy.\n.\n"));
    EXPECT_EQ(link.reason + ": " + link.detail,
              "rejected: the peer sent _error_circuit_encryption_cipher");
  }
}

TEST_F(PsycPlain, AUniformIsLocatedByItsPortThenSrvThenTheDefault) {
  EXPECT_EQ(host_.Locate("psyc://a.example:4405s/").located.port, 4405);
  EXPECT_EQ(host_.Locate("psyc://a.example:-4405/").reason, "invalid_port");
  EXPECT_EQ(host_.Locate("psyc://a.example:4404d/").reason, "unsupported_transport");
  const auto locate = [&](const std::vector<kadgate_auth_dns_record>& records) {
    FakeLink& link = host_.Locate("psyc://a.example/");
    link.Answer(records);
    return link.reason.empty() ? link.located.host + ":" + std::to_string(link.located.port)
                               : link.reason;
  };
  EXPECT_EQ(locate({}), "a.example:4404");
  EXPECT_EQ(locate({Srv("late", 1, 2, 99), Srv("light", 2, 1, 0), Srv("heavy", 3, 1, 5)}),
            "heavy:3");
  EXPECT_EQ(locate({Srv("", 0)}), "no_service");
}

class PsycTls : public testing::Test {
 protected:
  std::string Files(const Certificate& own, const std::string& intermediates = "") {
    const std::string name = std::to_string(++files_);
    return "cert=" + dir_.Write(name + ".pem", own.Pem() + intermediates) +
           ",key=" + dir_.Write(name + ".key", own.KeyPem()) + ",ca=" + ca_path_ +
           ",allow=" + allow_path_;
  }

  std::string Member(const std::string& name) { return Files(ca_.Issue(name, "DNS:" + name)); }

  std::string Judge(const std::string& options) {
    FakeHost prover(kadgate_plugin_psyc(), options);
    return Admit(verifier_, prover, &binding_);
  }

  // Sends `packets` under TLS as the holder of `own`, and returns the answer.
  std::string Converse(FakeLink& link, const Certificate& own, const std::string& packets) {
    const auto credentials = Credentials::Load(dir_.Write("client.pem", own.Pem()),
                                               dir_.Write("client.key", own.KeyPem()), ca_path_);
    TlsStream tls(credentials.value(), verifier_.wall_ms / 1000);
    tls.Connect("b.example");
    std::string answer;
    for (int flight = 0; flight < 2; ++flight) {
      if (flight == 1) tls.Send(packets);
      link.ReceiveBytewise(tls.TakeOutput());
      tls.Receive(link.Take(), answer).IgnoreError();
    }
    return answer;
  }

  test::TempDir dir_;
  int files_ = 0;
  const Certificate ca_ = Certificate::Authority("network");
  const std::string ca_path_ = dir_.Write("ca.pem", ca_.Pem());
  const std::string allow_path_ = dir_.Write("allow", "*.EXAMPLE  # members\n");
  FakeHost verifier_{kadgate_plugin_psyc(), Member("b.example")};
  plugins::Binding binding_;
};

TEST_F(PsycTls, AMemberIsAdmittedUntilItsCertificateExpires) {
  ASSERT_EQ(Judge(Files(ca_.Issue("a", "DNS:a.example", 2))), "");
  EXPECT_EQ(binding_.principal, "a.example");
  const int64_t left_ms = verifier_.instance().Verify(binding_).expires_ms - verifier_.wall_ms;
  EXPECT_NEAR(left_ms, 2 * 86'400'000, 60'000);
  verifier_.Advance(std::chrono::hours(49));
  EXPECT_EQ(verifier_.instance().Verify(binding_).detail, "certificate has expired");
  EXPECT_EQ(Judge(Files(ca_.Issue("a", "DNS:a.example", 2))), "bad_certificate");
}

TEST_F(PsycTls, ACertificateFromAnotherCaIsRefusedInBothRoles) {
  const Certificate forged = Certificate::Authority("network").Issue("a", "DNS:a.example");
  EXPECT_EQ(Judge(Files(forged)), "bad_certificate");
  FakeLink& link = verifier_.Accept();
  EXPECT_EQ(Converse(link, forged, "|\n" + Request("a.example")), "");
  EXPECT_EQ(link.reason, "bad_certificate");
}

TEST_F(PsycTls, IntermediatesCountButAMemberCannotIssue) {
  const Certificate intermediate = Certificate::Authority("branch", &ca_);
  EXPECT_EQ(Judge(Files(intermediate.Issue("a", "DNS:a.example"), intermediate.Pem())), "");
  const Certificate member = ca_.Issue("c", "DNS:c.example");
  EXPECT_EQ(Judge(Files(member.Issue("a", "DNS:a.example"), member.Pem())), "bad_certificate");
}

TEST_F(PsycTls, ANameMustMatchAPattern) {
  EXPECT_EQ(Judge(Member("a.other")), "not_allowed");
  EXPECT_EQ(Judge(Files(ca_.Issue("w", "DNS:*.w.example")) + ",uniform=psyc://n1.w.example/"), "");
  EXPECT_EQ(binding_.principal, "n1.w.example");
}

TEST_F(PsycTls, ANameNotListedEndsTheCircuitWithoutAskingDns) {
  ASSERT_TRUE(verifier_.Start(kadgate_plugin_psyc(), Member("b.example") + ",verify=dns").ok());
  FakeLink& link = verifier_.Accept();
  const std::string answer = Converse(link, ca_.Issue("c.example", "DNS:a.example,DNS:d.example"),
                                      "|\n" + Request("a.example") + Request("d.example") +
                                          Request("c.example") + Request("a.example"));
  EXPECT_TRUE(answer.starts_with("|\n" + Captured(2)));
  EXPECT_TRUE(answer.ends_with("_error_invalid_uniform_source\n|\n")) << answer;
  EXPECT_EQ(link.principal, "d.example");
  EXPECT_TRUE(link.closed);
  EXPECT_TRUE(link.queries.empty());
}

TEST_F(PsycTls, ACommonNameIsNoName) {
  FakeLink& link = verifier_.Accept();
  Converse(link, ca_.Issue("a.example", ""), "|\n" + Request("a.example"));
  EXPECT_EQ(link.reason, "name_not_listed");
}

TEST_F(PsycTls, AnAcceptorMustHaveTheNameThatThePeerClaimed) {
  FakeHost other(kadgate_plugin_psyc(), Member("c.example"));
  FakeLink& link = verifier_.Dial("a.example");
  test::Pump(link, other.Accept());
  EXPECT_EQ(link.reason, "name_not_listed");
}

TEST_F(PsycTls, APlainCircuitIsRefused) {
  FakeLink& link = verifier_.Accept();
  link.Receive(AsBytes("|\n" + Request("a.example")));
  EXPECT_TRUE(Has(Sent(link), "TLS is required"));
  EXPECT_EQ(link.reason, "tls_required");
  EXPECT_TRUE(link.closed && link.queries.empty());
}

TEST_F(PsycTls, TheBindingNeedsTheCertificatesKeyAndThisStatement) {
  ASSERT_EQ(Judge(Member("a.example")), "");
  plugins::Binding changed = binding_;
  changed.statement.back() ^= 1;
  EXPECT_EQ(verifier_.instance().Verify(changed).reason, "bad_proof");
  changed = binding_;
  FakeHost namesake(kadgate_plugin_psyc(), Member("a.example"));
  changed.proof = namesake.instance().Prove(binding_).value_or(Bytes());
  EXPECT_EQ(verifier_.instance().Verify(changed).reason, "bad_proof");
  changed = binding_;
  changed.principal = "c.example";
  EXPECT_EQ(verifier_.instance().Verify(changed).reason, "name_not_listed");
  EXPECT_FALSE(namesake.instance().Prove(changed));
  changed.evidence = {'D'};
  EXPECT_FALSE(verifier_.instance().Verify(changed).passed);
}

TEST_F(PsycTls, AReloadWithdrawsANameOrACaAndAFailedOneChangesNothing) {
  ASSERT_EQ(Judge(Member("a.example")), "");
  const auto after = [&](const char* file, const std::string& content, bool loads) {
    dir_.Write(file, content);
    EXPECT_EQ(verifier_.instance().Reload().ok(), loads);
    return verifier_.instance().Verify(binding_).reason;
  };
  EXPECT_EQ(after("allow", "b.example\n", true), "not_allowed");
  EXPECT_EQ(after("allow", "a.example\nnot a name\n", false), "not_allowed");
  EXPECT_EQ(after("allow", "a.example.\n", true), "");
  EXPECT_EQ(after("ca.pem", Certificate::Authority("next").Pem(), true), "bad_certificate");
}

TEST_F(PsycTls, AnUnsignedProofIsScreenedOut) {
  EXPECT_EQ(verifier_.instance().Screen({.principal = "a.example"}).reason, "bad_proof");
  EXPECT_EQ(
      verifier_.instance().Screen({.principal = "a.example", .proof = {'d', 'n', 's'}}).reason,
      "bad_proof");
}

TEST_F(PsycTls, ANewCertificateIsTakenByANodeWhoseClockIsMinutesBehind) {
  const std::string member = Member("a.example");
  verifier_.wall_ms -= 3'600'000 + 540'000;
  EXPECT_EQ(Judge(member), "");
  verifier_.wall_ms -= 120'000;
  EXPECT_EQ(Judge(member), "bad_certificate");
}

TEST_F(PsycTls, ACrlRevokesOnlyWhatItsOwnSignerIssued) {
  const Certificate namesake = Certificate::Authority("network");
  const Certificate branch = Certificate::Authority("branch", &ca_);
  const Certificate a = ca_.Issue("a", "DNS:a.example");
  dir_.Write("ca.pem", ca_.Pem() + namesake.Pem());
  ASSERT_TRUE(verifier_
                  .Start(kadgate_plugin_psyc(),
                         Member("b.example") + ",crl=" + dir_.Write("crl", namesake.Revoke({a}, 1)))
                  .ok());
  EXPECT_EQ(Judge(Files(a)), "");
  dir_.Write("crl", namesake.Revoke({}, 2) + ca_.Revoke({a, branch}, 1));
  ASSERT_TRUE(verifier_.instance().Reload().ok());
  EXPECT_EQ(Judge(Files(a)), "revoked");
  EXPECT_EQ(Judge(Files(branch.Issue("c", "DNS:c.example"), branch.Pem())), "revoked");
  EXPECT_EQ(Judge(Member("d.example")), "");
  dir_.Write("crl", ca_.Revoke({}, 2).substr(0, 99));
  EXPECT_FALSE(verifier_.instance().Reload().ok());
  EXPECT_EQ(Judge(Files(a)), "revoked");
}

TEST_F(PsycTls, APublishedCrlMustBeTheAuthoritysAndALaterOneRanksHigher) {
  const Certificate a = ca_.Issue("a", "DNS:a.example");
  const auto judge = [&](const std::string& crl) {
    return verifier_.instance().JudgeNotice(AsBytes(crl));
  };
  const auto notice = judge(ca_.Revoke({a}, 255)).value();
  EXPECT_EQ(judge(std::string(AsText(notice.bytes)))->rank, notice.rank);
  EXPECT_EQ(judge(ca_.Revoke({}, 256))->series, notice.series);
  EXPECT_GT(judge(ca_.Revoke({}, 256))->rank, notice.rank);
  EXPECT_GT(judge(ca_.Revoke({a}, 0))->rank, judge(ca_.Revoke({}, 0))->rank);
  EXPECT_FALSE(judge(Certificate::Authority("network").Revoke({a}, 300)).ok());
  EXPECT_FALSE(judge(a.Revoke({a}, 300)).ok());
  EXPECT_FALSE(judge(ca_.Revoke(std::vector(4000, a), 300)).ok());
  verifier_.instance().HeedNotices({notice.bytes});
  EXPECT_EQ(Judge(Files(a)), "revoked");
}

TEST_F(PsycTls, BadSettingsNameTheirCause) {
  const Certificate own = ca_.Issue("a", "DNS:a.example");
  const std::string cert = "cert=" + dir_.Write("a.pem", own.Pem());
  const std::string key = ",key=" + dir_.Write("a.key", own.KeyPem());
  const std::string rest = ",ca=" + ca_path_ + ",allow=*";
  const std::pair<std::string, const char*> cases[] = {
      {"uniform=a.example,allow=*", "cert=FILE is missing"},
      {cert + key + ",allow=*", "ca=FILE is missing"},
      {cert + key + ",ca=" + ca_path_, "allow is missing"},
      {cert + ",key=" + dir_.Write("other.key", ca_.KeyPem()) + rest, "not the key of"},
      {cert + ",key=" + ca_path_ + rest, "holds no private key"},
      {"cert=" + dir_.Write("empty", "") + key + rest, "holds no certificate"},
      {"cert=" + dir_.Write("cut", own.Pem().substr(0, 99)) + key + rest, "1 is damaged"},
      {cert + key + rest + ",uniform=psyc://c.example/",
       "no subjectAltName DNS entry for c.example"},
      {cert + key + rest + ",uniform=psyc://a.example/~me", "not a root uniform"},
      {"verify=dns,allow=*", "uniform=psyc://HOST/ is missing"}};
  for (const auto& [options, cause] : cases) {
    const std::string error(FakeHost().Start(kadgate_plugin_psyc(), options).message());
    EXPECT_TRUE(Has(error, cause)) << options << ": " << error;
  }
}

}  // namespace
}  // namespace kadgate::psyc
