// Envelopes, keystores and the transport, against dcp-client's capture and published vectors.

#include <gtest/gtest.h>

#include "auth_plugins/dcp/keystore.h"
#include "auth_plugins/dcp/socket_io.h"
#include "tests/auth_plugins/dcp/transcript.h"

namespace kadgate::dcp {
namespace {

std::string Replaced(std::string text, const std::string& from, const std::string& to) {
  return text.replace(text.find(from), from.size(), to);
}

std::string Error(const absl::Status& status) { return std::string(status.message()); }

TEST(DcpEnvelope, EverySignatureInTheTranscriptVerifiesAndIsReproduced) {
  EXPECT_ANY_THROW(Frame(kFrameCount));
  int messages = 0;
  for (int i = 0; i < kFrameCount; ++i) {
    SCOPED_TRACE(i);
    const Json frame = Frame(i);
    const std::string& message = frame["message"].string();
    if (message.empty()) continue;
    ++messages;
    const std::string& role = frame["from"].string();
    const auto envelope = Open(message);
    ASSERT_TRUE(envelope.ok()) << envelope.status();
    EXPECT_EQ(envelope->owner.ToString(), Captured("/keys/" + role + "/address"));
    EXPECT_EQ(envelope->body.Dump(), frame["signed_text"].string());
    EXPECT_EQ(ToHex(Digest(envelope->body)), frame["digest"].string());
    EXPECT_EQ(Seal(KeyOf(role), envelope->body), message);
    EXPECT_EQ("42" + Json::Array({"message", message}).Dump(), frame["frame"].string());
    EXPECT_FALSE(Open(Replaced(message, "\"body\":{", "\"body\":{\"x\":1,")).ok());
  }
  EXPECT_EQ(messages, 36);
}

TEST(DcpEnvelope, TheTranscriptsAuthorizationVerifiesAndIsReproduced) {
  const Json request = Open(Frame(13)["message"].string()).value().body;
  const Address resource = AddressOf("resource");
  const Address guardian = AddressOf("target");
  const Address accessor = AddressOf("initiator");
  EXPECT_TRUE(Authorizes(request, resource, guardian, accessor));
  EXPECT_EQ(SignatureToJson(KeyOf("resource").SignRecoverable(Digest(request["payload"]))).Dump(),
            request["auth"][resource.ToString()].Dump());
  EXPECT_FALSE(Authorizes(request, resource, guardian, guardian));
  EXPECT_FALSE(Authorizes(request, resource, accessor, accessor));
  EXPECT_FALSE(Authorizes(request, accessor, guardian, accessor));
  const Json raised = Json::Parse(Replaced(request.Dump(), "\"amount\":7", "\"amount\":9")).value();
  EXPECT_FALSE(Authorizes(raised, resource, guardian, accessor));
  // dcp-client drops the authorization of a request in a batch.
  const Json batch = Open(Frame(25)["message"].string()).value().body;
  EXPECT_FALSE(Authorizes(batch["payload"].items().at(0), resource, guardian, accessor));
}

TEST(DcpEnvelope, TakesTheSignatureFormsThatDcpClientTakes) {
  const Json message = Json::Parse(Frame(5)["message"].string()).value();
  const Json& signature = message["signature"];
  const auto opens = [&](const Json& form) {
    Json changed = message;
    changed.Set("signature", form);
    return Open(changed.Dump()).ok();
  };
  const auto with = [&](const Json& r, const Json& s, int v) {
    return Json::Object({{"r", r}, {"s", s}, {"v", Json::Number(v)}});
  };
  EXPECT_TRUE(opens(with(signature["r"]["data"], signature["s"]["data"], 1)));
  EXPECT_TRUE(opens(signature.Dump()));
  EXPECT_TRUE(Open(Replaced(message.Dump(), "\"id\":", "\n \"id\" : ")).ok());
  EXPECT_FALSE(opens(with(signature["r"], signature["s"], 27)));
  EXPECT_FALSE(opens(with(Frame(5)["r"], Frame(5)["s"], 28)));

  // The group order less s, with the other recovery ID, is the same signature.
  const Bytes order = test::Hex("fffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141");
  const Bytes s = test::Hex(Frame(5)["s"].string());
  std::vector<Json> high(32);
  for (int i = 31, borrow = 0; i >= 0; --i) {
    const int digit = order[i] - s[i] - borrow;
    borrow = digit < 0;
    high[i] = Json::Number(digit & 255);
  }
  EXPECT_TRUE(opens(with(signature["r"], Json::Array(high), 27)));
}

TEST(DcpEnvelope, AddressesFollowEip55) {
  // From the EIP.
  const std::string checked = "0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed";
  for (const std::string& form :
       {checked, checked.substr(2), std::string("5aaeb6053f3e94c9b9a09f33669435e7ef1beaed"),
        std::string("0x5AAEB6053F3E94C9B9A09F33669435E7EF1BEAED")}) {
    EXPECT_EQ(Address::Parse(form).value().ToString(), checked);
  }
  EXPECT_TRUE(Has(Error(Address::Parse(Replaced(checked, "aA", "Aa")).status()), "checksum"));
  EXPECT_FALSE(Address::Parse(checked + "00").ok());
}

TEST(DcpJson, RefusesWhatIsTooDeepTooLargeOrAmbiguous) {
  const auto nested = [](size_t depth) {
    return std::string(depth, '[') + std::string(depth, ']');
  };
  EXPECT_TRUE(Json::Parse(nested(kMaxJsonDepth)).ok());
  EXPECT_EQ(Error(Json::Parse(nested(kMaxJsonDepth + 1)).status()), "JSON nested too deeply");
  EXPECT_EQ(Error(Json::Parse(std::string(kMaxMessageSize, ' ') + "1").status()), "JSON too large");
  EXPECT_EQ(Error(Json::Parse(R"({"a":1,"b":2,"\u0061":3})").status()), "a key appears twice");
  for (const char* text : {"", "{} x", "\"\xff\"", "1e999"}) EXPECT_FALSE(Json::Parse(text).ok());
  EXPECT_EQ(Json::Parse(R"("\u001f\u007f\/\u00e9")").value().Dump(), "\"\\u001f\x7f/\xc3\xa9\"");
}

TEST(DcpKeystore, OpensDcpClientsOwnWithScrypt) {
  const std::string file = Captured("/initiator_keystore/file");
  EXPECT_EQ(ToHex(DecryptKeystore(file, "").value().secret()),
            Captured("/keys/initiator/private_key"));
  EXPECT_TRUE(DecryptKeystore(Replaced(file, "crypto", "Crypto"), "").ok());
  EXPECT_TRUE(absl::IsPermissionDenied(DecryptKeystore(file, "wrong").status()));
  EXPECT_TRUE(Has(Error(DecryptKeystore(Replaced(file, "1024", "4194304"), "").status()), "range"));
  EXPECT_TRUE(Has(Error(DecryptKeystore(Replaced(file, "-ctr", "-cbc"), "").status()), "cipher"));
}

TEST(DcpKeystore, TheCacheFollowsBothTheFileAndThePassphrase) {
  const std::string file = Captured("/initiator_keystore/file");
  KeystoreCache cache;
  for (int round = 0; round < 2; ++round) {
    EXPECT_EQ(ToHex(cache.Decrypt(file, "").value().secret()),
              Captured("/keys/initiator/private_key"));
  }
  EXPECT_FALSE(cache.Decrypt(Replaced(file, "-ctr", "-cbc"), "").ok());
  EXPECT_TRUE(cache.Decrypt(file, "").ok());
  EXPECT_TRUE(absl::IsPermissionDenied(cache.Decrypt(file, "wrong").status()));
}

TEST(DcpKeystore, OpensThePbkdf2VectorOfWeb3SecretStorage) {
  const test::TempDir dir;
  const std::string path = dir.Write("id.keystore",
                                     "\xef\xbb\xbf"
                                     R"({"version": 3, "crypto": {
    "cipher": "aes-128-ctr", "cipherparams": {"iv": "6087dab2f9fdbbfaddc31a909735c1e6"},
    "ciphertext": "5318b4d5bcd28de64ee5559e671353e16f075ecae9f99c7a79a38af5f869aa46",
    "kdf": "pbkdf2", "kdfparams": {"c": 262144, "dklen": 32, "prf": "hmac-sha256",
      "salt": "ae3cd4e7013836a3df6bd7241b12db061dbe2c6785853cce422d148a624ce0bd"},
    "mac": "517ead924a9d0dc3124507e3393d175ce3ff7c1e96529c6c555ce9e51205e9b2"}})");
  EXPECT_EQ(ToHex(ReadIdentity(path, dir.Write("pass", "testpassword\r\n")).value().secret()),
            "7a28b5ba57c53603b0b07b56bba752f7784bf506fa95edc395f5cf6c7514fe9d");
  EXPECT_TRUE(Has(Error(ReadIdentity(path, std::nullopt).status()), "give passphrase-file"));
}

class DcpTransport : public testing::Test {
 protected:
  static std::string Head(const char* role) {
    const Json lines = Json::Parse(Captured(std::string("/http_upgrade/") + role)).value();
    std::string head;
    for (const Json& line : lines.items()) head += line.string() + "\r\n";
    return head + "\r\n";
  }

  // A client's frame, masked with zeros.
  static std::string Masked(const std::string& text) {
    const std::string size = text.size() < 126
                                 ? std::string{static_cast<char>(0x80 | text.size())}
                                 : std::string{'\xfe', static_cast<char>(text.size() >> 8),
                                               static_cast<char>(text.size())};
    return "\x81" + size + std::string(4, 0) + text;
  }

  std::string Refusal(const std::string& bytes) {
    SocketIo server("sid");
    const absl::Status status = server.Receive(bytes, envelopes_);
    EXPECT_EQ(server.ended(), !status.ok());
    return Error(status);
  }

  std::vector<std::string> envelopes_;
};

TEST_F(DcpTransport, AServerReadsTheCapturedInitiatorByteByByte) {
  std::string stream = Head("initiator");
  std::vector<std::string> expected;
  for (int i = 0; i < kFrameCount; ++i) {
    const Json frame = Frame(i);
    if (frame["from"].string() != "initiator" || frame["frame"].string().empty()) continue;
    stream += Masked(frame["frame"].string());
    if (!frame["message"].string().empty()) expected.push_back(frame["message"].string());
  }
  SocketIo server("sid");
  for (const char c : stream) ASSERT_TRUE(server.Receive({&c, 1}, envelopes_).ok());
  EXPECT_EQ(envelopes_.size(), 18);
  EXPECT_EQ(envelopes_, expected);
  EXPECT_TRUE(Has(server.TakeOutput(), "Sec-WebSocket-Accept: OO0UrlgFcYygr7OvMgzposnvrRY=\r\n"));
}

TEST_F(DcpTransport, AClientChecksTheUpgradeAndAnswersPings) {
  const RandomSource captured_key = [](std::span<uint8_t> out) {
    const Bytes key = test::Hex("cb37ae791b9570af3954151be08d8477");
    for (size_t i = 0; i < out.size(); ++i) out[i] = out.size() == key.size() ? key[i] : 0;
  };
  SocketIo client(captured_key, "127.0.0.1:39002", kDefaultPath);
  EXPECT_TRUE(client.TakeOutput().starts_with(Captured("/http_upgrade/initiator/0")));
  const auto frame = [](const std::string& text) {
    return std::string{'\x81', static_cast<char>(text.size())} + text;
  };
  const std::string stream = Head("target") + frame(Frame(0)["frame"].string()) +
                             frame(Frame(2)["frame"].string()) + frame("2");
  ASSERT_TRUE(client.Receive(stream, envelopes_).ok());
  EXPECT_TRUE(client.connected());
  EXPECT_EQ(client.TakeOutput(), Masked("40") + Masked("3"));

  SocketIo other(captured_key, "127.0.0.1:39002", kDefaultPath);
  EXPECT_FALSE(other.Receive(Replaced(stream, "OO0U", "OO0V"), envelopes_).ok());
}

TEST_F(DcpTransport, AServerRefusesAtOnceWhatItCannotTake) {
  const std::string head = Head("initiator");
  const std::string connected = head + Masked("40");
  EXPECT_EQ(Refusal(connected), "");
  EXPECT_EQ(Refusal("\x16\x03\x01"), "the peer does not speak HTTP");
  EXPECT_EQ(Refusal("GET /" + std::string(kMaxHttpHeadSize, 'a')), "HTTP head too large");
  EXPECT_TRUE(Has(Refusal(Replaced(head, "=websocket", "=polling")), "not a request for"));
  EXPECT_TRUE(Has(Refusal("GET / HTTP/1.1\r\n\r\n"), "not a request for"));
  EXPECT_EQ(Refusal(connected + std::string("\x81\xff\0\0\0\0\0\1\0\1maskx", 15)),
            "message too large");
  EXPECT_EQ(Refusal(connected + "\x81\x01"
                                "2"),
            "bad WebSocket frame");
  EXPECT_EQ(Refusal(connected + Masked("\xff")), "bad WebSocket frame");
  EXPECT_EQ(Refusal(connected + Masked("42" + std::string(99, '['))), "JSON nested too deeply");
  EXPECT_TRUE(Has(Refusal(head + Masked(Frame(5)["frame"].string())), "unexpected Socket.IO"));
  EXPECT_TRUE(envelopes_.empty());
}

}  // namespace
}  // namespace kadgate::dcp
