#include "tests/support/files.h"
#include "tests/topics/world.h"

namespace kadgate::topics {
namespace {

// The published messages of datahop's TopDisc.
class TopDiscVectors : public World {
 protected:
  void SetUp() override { SKIP_WITHOUT_SHARED(); }

  static std::string Text(const std::string& pointer) {
    return test::JsonAt(test::SharedPath("vectors/topdisc.json"), pointer);
  }
  static Bytes Field(const std::string& name) { return test::Hex(Text("/" + name)); }

  ByteView Fields(const std::string& name) {
    return wire::Message::Decode(plaintexts_.emplace_back(Field("plaintexts/" + name)))->fields;
  }

  // Decodes a vector, and checks that encoding the result gives it back.
  template <typename T>
  T RoundTrip(const std::string& name, wire::MessageType type) {
    const Bytes& plaintext = plaintexts_.emplace_back(Field("plaintexts/" + name));
    const wire::Message message = wire::Message::Decode(plaintext).value();
    const T decoded = T::Decode(message.fields).value();
    EXPECT_EQ(ToHex(wire::Message{type, message.id, decoded.Encode().bytes()}.Encode().bytes()),
              ToHex(plaintext));
    return decoded;
  }

  // The published record is that of node A of the discv5 vectors.
  Peer AddNodeA() {
    const Bytes key =
        test::Hex(test::JsonAt(test::SharedPath("vectors/discv5.json"), "/keys/node-a-key"));
    return Add(TopicScheme::kNone, {.endpoints = {*Endpoint::Parse("127.0.0.1:30303")},
                                    .key = crypto::PrivateKey::Parse(key)});
  }

  std::deque<Bytes> plaintexts_;
};

TEST_F(TopDiscVectors, ATopicIsTheHashOfItsName) {
  EXPECT_EQ(TopicOf(Text("/service")).ToString(), Text("/topic"));
}

TEST_F(TopDiscVectors, TheRecordAnnouncesTheDialectAlone) {
  EXPECT_TRUE(Speaks(Field("record"), Scheme::kTopDisc));
  EXPECT_TRUE(WantsTicketFirst(Field("record")));
  EXPECT_FALSE(Speaks(Field("record"), Scheme::kTicketRadius));
}

TEST_F(TopDiscVectors, EveryMessageDecodesAndEncodesByteForByte) {
  for (const bool retry : {false, true}) {
    const auto request =
        RoundTrip<RegTopic>(retry ? "regtopic_retry" : "regtopic_first", RegTopic::kType);
    EXPECT_EQ(request.topic.ToString(), Text("/topic"));
    EXPECT_EQ(ToBytes(request.record), Field("record"));
    EXPECT_EQ(ToBytes(request.ticket), retry ? Field("ticket") : Bytes());
    EXPECT_TRUE(std::ranges::equal(*request.distances, std::array{256, 255, 254}));
  }
  for (const auto& [name, total, wait_ms] :
       {std::tuple("admitted", 1, 900000), {"ticket", 2, 12345}, {"rejected", 1, 0}}) {
    const auto reply = RoundTrip<topdisc::RegConfirmation>(std::string("regconfirmation_") + name,
                                                           topdisc::RegConfirmation::kType);
    EXPECT_EQ(reply.total, total);
    EXPECT_EQ(ToBytes(reply.ticket), total == 2 ? Field("ticket") : Bytes());
    EXPECT_EQ(reply.wait_ms, wait_ms);
  }
  const auto query = RoundTrip<topdisc::TopicQuery>("topicquery", topdisc::TopicQuery::kType);
  EXPECT_EQ(query.topic.ToString(), Text("/topic"));
  EXPECT_TRUE(std::ranges::equal(query.distances, std::array{256, 255}));
  EXPECT_EQ(ToBytes(RoundTrip<wire::Nodes>("topicnodes_one", topdisc::kTopicNodes).records),
            Field("record"));
  EXPECT_TRUE(RoundTrip<wire::Nodes>("topicnodes_empty", topdisc::kTopicNodes).records.empty());
}

TEST_F(TopDiscVectors, NoneIsTakenForTheOtherSchemesMessageOfItsType) {
  EXPECT_FALSE(radius::Ticket::Decode(Fields("regconfirmation_ticket")));
  EXPECT_FALSE(radius::RegConfirmation::Decode(Fields("topicquery")));
  EXPECT_FALSE(radius::TopicQuery::Decode(Fields("topicnodes_empty")));
}

TEST_F(TopDiscVectors, ARequestCutShortIsNotTopDiscs) {
  const ByteView fields = Fields("regtopic_retry");
  for (size_t size = 0; size < fields.size(); ++size)
    EXPECT_FALSE(RegTopic::Decode(fields.first(size)));
}

TEST_F(TopDiscVectors, ARegistrarGivesThePublishedAnswersToThePublishedRequests) {
  const Peer a = AddNodeA();
  const Peer other = Add(TopicScheme::kNone, {.endpoints = {*Endpoint::Parse("127.0.0.1:2")}});
  const Peer registrar = Add(TopicScheme::kBoth, {.config = {.maintain_table = false},
                                                  .endpoints = {*Endpoint::Parse("127.0.0.1:1")}});
  const auto check = [&](const Peer& from, int type, const char* request, int answer_type,
                         const char* answer) {
    const auto heard =
        Send(from, registrar, wire::MessageType(type), wire::RlpWriter().Raw(Fields(request)));
    ASSERT_EQ(heard.size(), 1) << answer;
    EXPECT_EQ(heard[0].type, wire::MessageType(answer_type));
    EXPECT_EQ(ToHex(heard[0].fields), ToHex(Fields(answer)));
  };
  check(other, 0x07, "regtopic_first", 0x08, "regconfirmation_rejected");
  check(other, 0x09, "topicquery", 0x0a, "topicnodes_empty");
  check(a, 0x07, "regtopic_first", 0x08, "regconfirmation_admitted");
  check(other, 0x09, "topicquery", 0x0a, "topicnodes_one");
}

TEST_F(TopDiscVectors, AnAdvertiserFollowsThePublishedAnswersInEitherDialect) {
  for (const std::string key : {"td", "topic-discovery"}) {
    const Peer registrar = Add(TopicScheme::kNone, {.config = {.entries = {{key, {1}}}}});
    std::vector<Time> asked;
    registrar.engine().responder().Handle(RegTopic::kType, [&](const dht::Inbound& inbound) {
      const RegTopic request = RegTopic::Decode(inbound.message.fields).value();
      EXPECT_EQ(request.ticket_first, key == "td");
      EXPECT_EQ(ToBytes(request.ticket), asked.empty() ? Bytes() : Field("ticket"));
      const auto reply = [&](int type, const wire::RlpWriter& fields) {
        registrar.engine().responder().Reply({inbound.peer.key(), inbound.message.id},
                                             wire::MessageType(type), fields);
      };
      reply(0x08, wire::RlpWriter().Raw(Fields(asked.empty() ? "regconfirmation_ticket"
                                                             : "regconfirmation_admitted")));
      if (asked.empty()) reply(0x04, wire::Nodes{2, {}}.Encode());
      asked.push_back(network.clock().now());
      return dht::Drop::kNone;
    });
    const Peer provider = Add(TopicScheme::kBoth);
    provider.engine().Join({registrar.host->record()});
    Advertise(provider);
    RunFor(1min);
    ASSERT_EQ(asked.size(), 2);
    EXPECT_GE(asked[1] - asked[0], 12345ms);
    EXPECT_LT(asked[1] - asked[0], 13s);
    EXPECT_EQ(provider.service->Status().registrations, 1);
    provider.host->Stop();
  }
}

}  // namespace
}  // namespace kadgate::topics
