// The session's rules, with dcp-client's captured messages and a scripted peer.

#include "auth_plugins/dcp/session.h"

#include <gtest/gtest.h>

#include "auth_plugins/dcp/memory.h"
#include "bench/harness/fake_host.h"
#include "tests/auth_plugins/dcp/transcript.h"

namespace kadgate::dcp {
namespace {

constexpr int64_t kNow = 1'797'730'130;

Json CapturedBody(int frame) { return Open(Frame(frame)["message"].string()).value().body; }

class DcpSession : public testing::Test, private SessionHost {
 protected:
  DcpSession() { host_.wall_ms = kNow * 1000; }

  void Start(Session::Role role) {
    const bool target = role == Session::Role::kTarget;
    peer_ = target ? "initiator" : "target";
    session_ = std::make_unique<Session>(role, KeyOf(target ? "target" : "initiator"),
                                         static_cast<SessionHost&>(*this));
  }

  std::vector<Json> Output() {
    std::vector<Json> bodies;
    for (const std::string& message : session_->TakeOutput()) {
      bodies.push_back(Open(message).value().body);
      if (bodies.back()["type"].string() == "ack") nonce_ = bodies.back()["nonce"];
    }
    return bodies;
  }

  std::vector<Json> Deliver(const Json& body) {
    session_->Receive(Seal(KeyOf(peer_), body));
    return Output();
  }

  static Json AckOf(const Json& message) {
    return Json::Object({{"type", "ack"}, {"token", message["ackToken"]}, {"nonce", "theirs"}});
  }

  void Establish() {
    Start(Session::Role::kTarget);
    const Json response = Deliver(CapturedBody(5)).at(1);
    dcpsid_ = response["dcpsid"];
    Deliver(AckOf(response));
  }

  Json InSession(Json body) {
    body.Set("id", NewToken());
    body.Set("dcpsid", dcpsid_);
    body.Set("nonce", nonce_);
    return body;
  }

  // The error code, or else the payload, of the response to a request.
  std::string Ask(const char* operation, const std::string& validity) {
    Json request = CapturedBody(17);
    request.Set("payload", Json::Object({{"operation", operation},
                                         {"validity", Json::Parse("{" + validity + "}").value()}}));
    const Json response = Deliver(InSession(request)).at(1);
    Deliver(AckOf(response));
    return response["success"].is_true() ? response["payload"].Dump()
                                         : response["payload"]["code"].string();
  }

  static std::string At(int64_t offset, const std::string& stamp, int ttl = 120) {
    return R"("time":)" + std::to_string(kNow + offset) + R"(,"ttl":)" + std::to_string(ttl) +
           R"(,"stamp":")" + stamp + "\"";
  }

  std::string Reason() const { return session_->failure().value_or(Session::Failure{""}).reason; }

  int64_t NowMs() override { return host_.wall_ms; }

  std::string NewToken() override {
    if (tokens_.empty()) return "token" + std::to_string(++count_);
    std::string token = tokens_.front();
    tokens_.pop_front();
    return token;
  }

  Stamp UseStamp(const std::string& stamp, int64_t until_ms) override {
    return dcp::UseStamp(auth::Host(host_.abi()), stamp, until_ms);
  }

  bool IsMember(const Address& peer, const Json&) override {
    return peer == AddressOf("initiator");
  }

  test::FakeHost host_;
  std::deque<std::string> tokens_;
  int count_ = 0;
  std::string peer_;
  std::unique_ptr<Session> session_;
  Json dcpsid_;
  Json nonce_;
};

TEST_F(DcpSession, GivenTheCapturedTokensATargetSendsTheCapturedAcks) {
  const Json response = CapturedBody(7);
  tokens_ = {response["dcpsid"].string().substr(21), CapturedBody(6)["nonce"].string(),
             response["ackToken"].string(), CapturedBody(10)["nonce"].string()};
  Start(Session::Role::kTarget);
  session_->Receive(Frame(5)["message"].string());
  const std::vector<std::string> answer = session_->TakeOutput();
  ASSERT_EQ(answer.size(), 2);
  EXPECT_EQ(answer[0], Frame(6)["message"].string());
  Json ours = Open(answer[1]).value().body;
  ours.Set("time", response["time"]);
  EXPECT_EQ(ours.Dump(), response.Dump());
  EXPECT_FALSE(session_->proven());

  session_->Receive(Frame(8)["message"].string());
  EXPECT_EQ(session_->proven(), AddressOf("initiator"));
  session_->Receive(Frame(9)["message"].string());
  EXPECT_EQ(session_->TakeOutput().at(0), Frame(10)["message"].string());
}

TEST_F(DcpSession, GivenTheCapturedTokensAnInitiatorSendsTheCapturedAck) {
  const Json connect = CapturedBody(5);
  tokens_ = {connect["payload"]["data"]["sid"].string(), connect["id"].string(), "stamp",
             connect["ackToken"].string(), CapturedBody(8)["nonce"].string()};
  Start(Session::Role::kInitiator);
  Output();
  session_->Receive(Frame(6)["message"].string());
  EXPECT_FALSE(session_->proven());
  session_->Receive(Frame(7)["message"].string());
  EXPECT_EQ(session_->proven(), AddressOf("target"));
  const std::vector<std::string> answer = session_->TakeOutput();
  EXPECT_EQ(answer.at(0), Frame(8)["message"].string());
  EXPECT_EQ(Open(answer.at(1)).value().body["nonce"].string(), CapturedBody(6)["nonce"].string());
}

TEST_F(DcpSession, AReplayedHandshakeProvesNothingInEitherRole) {
  Start(Session::Role::kTarget);
  for (const int frame : {5, 8}) session_->Receive(Frame(frame)["message"].string());
  EXPECT_FALSE(session_->proven());
  EXPECT_EQ(Reason(), "bad_ack");

  Start(Session::Role::kInitiator);
  session_->Receive(Frame(7)["message"].string());
  EXPECT_FALSE(session_->proven());
  EXPECT_TRUE(session_->ended());
}

TEST_F(DcpSession, OnlyTheConnectsSignerCanAck) {
  Start(Session::Role::kTarget);
  const Json response = Deliver(CapturedBody(5)).at(1);
  peer_ = "outsider";
  EXPECT_TRUE(Deliver(AckOf(response)).empty());
  EXPECT_FALSE(session_->proven());
  EXPECT_EQ(Reason(), "bad_signature");
}

TEST_F(DcpSession, VersionsOutsideTheRangeGetEversion) {
  for (const char* good : {"5.2.0", "5.3.0", "5.9.1", "5.10.0+build"})
    EXPECT_TRUE(IsCompatible(good));
  for (const char* bad : {"4.0.0", "5.0.0", "5.1.0", "6.0.0", "5.3", "5.3.0-rc1", "5.3.", ""}) {
    EXPECT_FALSE(IsCompatible(bad)) << bad;
  }
  Start(Session::Role::kTarget);
  Json connect = CapturedBody(5);
  connect.Set(
      "payload",
      Json::Parse(R"({"operation":"connect","data":{"version":"5.1.0","sid":"s"}})").value());
  const Json refusal = Deliver(connect).at(1)["payload"];
  EXPECT_EQ(refusal["code"].string() + refusal["message"].string(), "EVERSION^5.2.0");
  EXPECT_EQ(Reason(), "version");
}

TEST_F(DcpSession, AnInitiatorChecksTheTargetsVersionAndDcpsid) {
  const auto reason = [&](const char* version, const std::string& dcpsid) {
    tokens_ = {"sid"};
    Start(Session::Role::kInitiator);
    Json response = CapturedBody(7);
    response.Set("id", Output().at(0)["id"]);
    response.Set("payload", Json::Object({{"version", version}}));
    response.Set("dcpsid", dcpsid);
    Deliver(response);
    return Reason();
  };
  EXPECT_EQ(reason("5.3.0", "sid-theirs"), "");
  EXPECT_EQ(reason("6.0.0", "sid-theirs"), "version");
  EXPECT_EQ(reason("5.3.0", "other"), "bad_session");
}

TEST_F(DcpSession, AWrongNonceDcpsidOrSignerClosesWithItsCode) {
  const auto code = [&](const char* field, const char* signer) {
    Establish();
    Json keepalive = InSession(CapturedBody(35));
    keepalive.Set(field, "wrong");
    peer_ = signer;
    const Json close = Deliver(keepalive).at(0)["payload"];
    EXPECT_TRUE(session_->ended());
    return close["operation"].string() + " " + close["data"].string();
  };
  EXPECT_EQ(code("nonce", "initiator"), "close DCPC-1026");
  EXPECT_EQ(code("dcpsid", "initiator"), "close EDCPSID");
  EXPECT_EQ(code("extra", "outsider"), "close EINVAL");
}

TEST_F(DcpSession, ARepeatIsAckedAgainButAnsweredOnce) {
  Establish();
  const Json keepalive = InSession(CapturedBody(35));
  const std::vector<Json> first = Deliver(keepalive);
  EXPECT_EQ(first.at(1)["payload"].Dump(), CapturedBody(37)["payload"].Dump());
  Deliver(AckOf(first[1]));
  const std::vector<Json> second = Deliver(keepalive);
  ASSERT_EQ(second.size(), 1);
  EXPECT_EQ(second[0].Dump(), first[0].Dump());
}

TEST_F(DcpSession, ABatchIsAckedOnceAndAnsweredOneAckAtATime) {
  Establish();
  const Json batch = CapturedBody(21);
  const std::vector<Json> answer = Deliver(InSession(batch));
  ASSERT_EQ(answer.size(), 2);
  EXPECT_EQ(answer[1]["id"].string(), batch["payload"].items()[0]["id"].string());
  const Json next = Deliver(AckOf(answer[1])).at(0);
  EXPECT_EQ(next["id"].string(), batch["payload"].items()[1]["id"].string());

  EXPECT_EQ(Deliver(InSession(CapturedBody(33))).size(), 1) << "a notification is only acked";
  Deliver(AckOf(next));
  EXPECT_EQ(Deliver(InSession(CapturedBody(39))).at(1)["payload"].string(), "goodbye");
  EXPECT_TRUE(session_->ended());
  EXPECT_EQ(Reason(), "");
}

TEST_F(DcpSession, BatchesAreBounded) {
  const auto send = [&](const std::vector<Json>& messages) {
    Json batch = CapturedBody(21);
    batch.Set("payload", Json::Array(messages));
    Deliver(InSession(batch));
    return Reason();
  };
  Establish();
  EXPECT_EQ(send({CapturedBody(21)}), "malformed");
  Establish();
  EXPECT_EQ(send(std::vector(kMaxBatchSize + 1, CapturedBody(35))), "malformed");
  Establish();
  const std::vector full(kMaxBatchSize, CapturedBody(35));
  EXPECT_EQ(send(full), "");
  EXPECT_EQ(send(full), "");
  EXPECT_EQ(send(full), "oversized");
}

TEST_F(DcpSession, ValidityIsCheckedWithItsErrorCodes) {
  Establish();
  EXPECT_EQ(Ask(kMemberOperation, At(0, "a")), R"({"member":true})");
  EXPECT_EQ(Ask("v3", At(0, "a")), "EDUP");
  EXPECT_EQ(Ask("v3", At(600, "b")), "ENOV3");
  EXPECT_EQ(Ask("v3", At(601, "c")), "ETIMETRAVEL");
  EXPECT_EQ(Ask("v3", At(-720, "d")), "ENOV3");
  EXPECT_EQ(Ask("v3", At(-721, "e")), "EEXPIRED");
  EXPECT_EQ(Ask("v3", At(-615, "f", 1)), "ENOV3");
  EXPECT_EQ(Ask("v3", At(-1201, "g", 9999)), "EEXPIRED");
  EXPECT_EQ(Ask("v3", R"("time":"now","stamp":"h")"), "EINVAL");
  EXPECT_EQ(Ask("transfer", At(0, "i")), "EINVAL");
  EXPECT_EQ(Ask("keepalive", ""), R"({"success":true})");
  host_.store_fails = true;
  EXPECT_EQ(Ask("v3", At(0, "j")), "EAGAIN");
}

TEST_F(DcpSession, AStampIsKeptInStoredStateForAsLongAsItsRequestIsValid) {
  Establish();
  EXPECT_EQ(Ask("v3", At(0, "once", 600)), "ENOV3");
  host_.wall_ms += 1'200'000;
  Establish();
  EXPECT_EQ(Ask("v3", At(0, "once", 600)), "EDUP");
  host_.wall_ms += 1;
  EXPECT_EQ(Ask("v3", At(0, "once", 600)), "EEXPIRED");
}

}  // namespace
}  // namespace kadgate::dcp
