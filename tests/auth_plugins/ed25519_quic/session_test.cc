// Barrel's messages, against a capture of two real nodes.

#include "auth_plugins/ed25519_quic/session.h"

#include "bench/harness/fake_host.h"
#include "tests/support/files.h"

namespace kadgate::test {
namespace {

using namespace std::chrono_literals;
using auth::barrel::Policy;
using auth::barrel::Session;

std::string Vector(const std::string& pointer) {
  return JsonAt(SourcePath("tests/auth_plugins/ed25519_quic/vectors.json"), pointer);
}

// Indices into the capture.
enum Step {
  kClientHello,
  kServerHello,
  kServerChallenge,
  kClientChallenge,
  kClientResponse,
  kServerResponse,
  kOk,
  kServerFin,
  kClientFin,
  kName,
  kStatus,
  kChallenge,
  kReply,
  kAck,
  kSteps,
};

struct Frame {
  std::string sender;
  int64_t stream;
  std::string hex;  // Empty for the end of the stream.
};

const std::vector<Frame>& Capture() {
  static const std::vector<Frame> frames = [] {
    std::vector<Frame> all;
    for (int i = 0; i < kSteps; ++i) {
      const std::string at = "/frames/" + std::to_string(i);
      all.push_back(
          {Vector(at + "/sender"), std::stoi(Vector(at + "/stream")), Vector(at + "/hex")});
    }
    return all;
  }();
  return frames;
}

using Writes = std::vector<std::pair<int64_t, std::string>>;

// One end of the capture, with its keys, clock and random numbers.
struct End : Session::Delegate {
  explicit End(const std::string& which, std::vector<kadgate_auth_option> options = {})
      : role(which), client(which == "client") {
    dir.Write("node.key", AsText(Hex(Vector("/" + role + "/private_seed"))));
    const std::string cookie = dir.Write("cookie", Vector("/cookie"));
    const std::string name = Vector("/" + role + "/name");
    options.push_back({"key-dir", dir.path().c_str()});
    options.push_back({"cookie-file", cookie.c_str()});
    options.push_back({"name", name.c_str()});
    const auto parsed = auth::Options::Parse(
        options, {"key-dir", "cookie-file", "name", "trust", "cookie-only"}, {});
    policy = std::make_shared<Policy>(*Policy::Load(auth::Host(host.abi()), *parsed, false));
    policy->local.flags = 0x0d07df5fbd;
    policy->local.creation = client ? 3 : 1;
    host.wall_ms = std::stoll(Vector("/" + role + "/timestamp_ms"));
    for (uint8_t byte : Hex(Vector("/" + role + "/nonce") + (client ? "04e55a3e" : "2578fa60"))) {
      host.scripted_random.push_back(byte);
    }
    setup = {client, crypto::Sha256({Hex(Vector("/server_certificate_der"))})};
  }

  // Gives it the other end's frames from `first` up to and including `last`, a byte at a time.
  void Hear(int first, int last) {
    for (int i = first; i <= last; ++i) {
      if (Capture()[i].sender != role) Hear(Capture()[i].stream, Capture()[i].hex);
    }
  }

  void Hear(int64_t stream, const std::string& hex) {
    if (!session) {
      session = std::make_unique<Session>(auth::Host(host.abi()), policy, setup, *this);
      session->Start();
    }
    for (const uint8_t byte : Hex(hex)) session->Receive(stream, {&byte, 1});
  }

  Writes Expected() const {
    Writes expected;
    for (const Frame& frame : Capture()) {
      if (frame.sender == role) expected.emplace_back(frame.stream, frame.hex);
    }
    return expected;
  }

  void Write(int64_t stream, ByteView bytes) override { writes.emplace_back(stream, ToHex(bytes)); }
  void EndStream(int64_t stream) override { writes.emplace_back(stream, ""); }
  void Passed(const std::string& name, ByteView key) override { result = name + " " + ToHex(key); }
  void Leave() override { left = true; }
  void Failed(const char* reason, const std::string& /*detail*/) override { result = reason; }

  std::string role;
  bool client;
  TempDir dir;
  FakeHost host;
  std::shared_ptr<Policy> policy;
  Session::Setup setup;
  std::unique_ptr<Session> session;
  Writes writes;
  std::string result;
  bool left = false;
};

TEST(Barrel, ClientReplaysTheCaptureByteForByte) {
  End client("client");
  EXPECT_EQ(ToHex(client.setup.channel_binding), Vector("/channel_binding"));
  client.Hear(kClientHello, kReply);
  EXPECT_EQ(client.result, "");
  client.Hear(kAck, kAck);
  client.writes.pop_back();  // Our goodbye.
  EXPECT_EQ(client.writes, client.Expected());
  EXPECT_EQ(client.result, "bob@127.0.0.1 " + Vector("/server/public_key"));
}

TEST(Barrel, ServerReplaysTheCaptureByteForByteWithAGapAfterItsStatus) {
  End server("server");
  server.Hear(kClientHello, kName);
  EXPECT_EQ(server.writes.back().second, Capture()[kStatus].hex);
  EXPECT_EQ(server.session->deadline(), auth::Instant(server.host.now_ns) + 100ms);
  server.session->Timer();
  EXPECT_EQ(server.result, "");
  server.Hear(kReply, kReply);
  EXPECT_EQ(server.writes, server.Expected());
  EXPECT_EQ(server.result, "alice@127.0.0.1 " + Vector("/client/public_key"));
}

TEST(Barrel, APingOnADataStreamIsAnsweredOnOneOfOurs) {
  const auto frame = [](int index) {
    return JsonAt(SourcePath("tests/auth_plugins/erlang/vectors.json"),
                  "/node_initiates_and_pings/frames/" + std::to_string(index) + "/hex");
  };
  End server("server");
  server.Hear(kClientHello, kName);
  server.session->Timer();
  server.Hear(kReply, kReply);
  server.writes.clear();
  server.Hear(64, frame(6).substr(0, 20));
  server.Hear(4, frame(5));
  server.Hear(64, frame(6).substr(20));
  EXPECT_EQ(server.writes, (Writes{{1, frame(7)}}));
  server.Hear(8, "00100000");
  EXPECT_EQ(server.result, "oversized");
}

TEST(Barrel, ARealServerIsAskedToDisconnectBeforeWeLeave) {
  End client("client");
  client.Hear(kClientHello, kAck);
  // From term_to_binary in OTP 25.
  const std::string call =
      "0000008070836804610658770f616c696365403132372e302e302e310000000100000000000000037700770a6e65"
      "745f6b65726e656c83680377092467656e5f63616c6c680258770f616c696365403132372e302e302e3100000001"
      "00000000000000036a6802770a646973636f6e6e656374770f616c696365403132372e302e302e31";
  EXPECT_EQ(client.writes.back(), (Writes::value_type{4, call}));
  EXPECT_FALSE(client.left);
  client.session->Timer();
  EXPECT_TRUE(client.left);
}

TEST(Barrel, ARealClientIsOfferedMonitors) {
  End server("server");
  server.policy->local.flags = auth::erlang::kFlags;
  server.Hear(kClientHello, kName);
  server.session->Timer();
  EXPECT_EQ(server.writes.back().second.substr(0, 18), "4e0000000407070fbc");
}

TEST(Barrel, FailMessagesAreThoseCaptured) {
  End strict("server", {{"trust", "strict"}});
  strict.Hear(kClientHello, kClientHello);
  End pinned("server");
  ASSERT_TRUE(pinned.policy->folder.AddPin("alice@127.0.0.1", {1}).ok());
  pinned.Hear(kClientHello, kClientHello);
  End relayed("server");
  relayed.setup.channel_binding[0] ^= 1;
  relayed.Hear(kClientHello, kClientResponse);
  for (const auto& [end, reason] : {std::pair{&strict, "untrusted_key"},
                                    {&pinned, "key_mismatch"},
                                    {&relayed, "signature_invalid"}}) {
    const std::string frame = Vector(std::string("/fail_frames/") + reason);
    EXPECT_EQ(end->result, reason);
    EXPECT_EQ(end->writes.back().second, frame);
    End client("client");
    client.Hear(3, frame);
    EXPECT_EQ(client.result, "refused_by_peer");
  }
}

TEST(Barrel, TheClientChecksPinsTooAndSendsNoFail) {
  End client("client", {{"trust", "strict"}});
  client.Hear(kClientHello, kServerHello);
  EXPECT_EQ(client.result, "untrusted_key");
  EXPECT_EQ(client.writes.size(), 1);
}

TEST(Barrel, AReplayedSignatureIsRefused) {
  End server("server");
  server.host.scripted_random.clear();
  server.Hear(kClientHello, kClientResponse);
  EXPECT_EQ(server.result, "signature_invalid");
}

TEST(Barrel, ClocksMayDifferByAMinute) {
  for (const int seconds : {-65, -55, 55, 65}) {
    End server("server");
    server.host.wall_ms += seconds * 1000;
    server.Hear(kClientHello, kClientChallenge);
    EXPECT_EQ(server.result, std::abs(seconds) > 60 ? "clock_skew" : "");
  }
}

TEST(Barrel, TheDeadlineForAResponseIsMonotonic) {
  End stepped("server");
  stepped.Hear(kClientHello, kClientChallenge);
  stepped.host.wall_ms += 3'600'000;
  stepped.Hear(kClientResponse, kClientResponse);
  EXPECT_EQ(stepped.result, "");
  EXPECT_EQ(stepped.writes.at(3).second, Capture()[kOk].hex);

  End late("server");
  late.Hear(kClientHello, kClientChallenge);
  late.host.now_ns += 31'000'000'000;
  late.Hear(kClientResponse, kClientResponse);
  EXPECT_EQ(late.result, "timeout");
}

TEST(Barrel, OurOwnKeyIsRefusedBeforeWeSign) {
  End server("server");
  server.Hear(2, Capture()[kServerHello].hex);
  EXPECT_EQ(server.result, "own_key");
  EXPECT_EQ(server.writes.size(), 1);
}

TEST(Barrel, TheNamesInTheTwoHandshakesMustAgree) {
  const auto renamed = [](Step step) {
    std::string hex = Capture()[step].hex;
    hex.back() = '2';
    return hex;
  };
  End server("server");
  server.Hear(kClientHello, kClientFin);
  server.Hear(0, renamed(kName));
  EXPECT_EQ(server.result, "name_mismatch");

  End client("client");
  client.Hear(kClientHello, kStatus);
  client.Hear(0, renamed(kChallenge));
  EXPECT_EQ(client.result, "name_mismatch");

  End dialler("client");
  dialler.setup.dialled = "carol@127.0.0.1";
  dialler.setup.insist_on_dialled = true;
  dialler.Hear(kClientHello, kServerHello);
  EXPECT_EQ(dialler.result, "name_mismatch");
}

TEST(Barrel, CookieOnlyNeedsTheListsOfBothSides) {
  const std::string ok = Vector("/cookie_only_server_stream");
  End server("server", {{"cookie-only", "alice@*"}});
  server.Hear(kClientHello, kClientHello);
  EXPECT_EQ(server.writes, (Writes{{3, ok}, {3, ""}}));

  End unlisted("client");
  unlisted.setup.dialled = "bob@127.0.0.1";
  unlisted.Hear(3, ok);
  EXPECT_EQ(unlisted.result, "unexpected_ok");

  End client("client", {{"cookie-only", "*@127.0.0.1"}});
  client.setup.dialled = "bob@127.0.0.1";
  client.host.scripted_random = {0x04, 0xe5, 0x5a, 0x3e};
  client.Hear(3, ok);
  client.Hear(kStatus, kAck);
  EXPECT_EQ(client.result, "bob@127.0.0.1 ");
}

TEST(Barrel, AnOkInPlaceOfTheServersResponseIsRefused) {
  End client("client", {{"cookie-only", "*@*"}});
  client.setup.dialled = "bob@127.0.0.1";
  client.Hear(kClientHello, kServerChallenge);
  client.Hear(kOk, kOk);
  EXPECT_EQ(client.result, "unexpected_ok");
}

TEST(Barrel, MalformedMessagesAreRefusedInSilence) {
  const std::string key(64, '7');
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"0000", "malformed"},
      {"000104", "malformed"},
      {"0201", "oversized"},
      {"002701010003614062" + key, "wrong_version"},
      {"002801020003614062" + key + "00", "malformed"},
      {"002a010200062e2e2f614062" + key, "bad_name"},
      {Capture()[kClientResponse].hex, "malformed"}};
  for (const auto& [hex, reason] : cases) {
    End server("server");
    server.Hear(2, hex);
    EXPECT_EQ(server.result, reason) << hex;
    EXPECT_TRUE(server.writes.empty());
  }
  End server("server");
  server.Hear(kName, kName);
  EXPECT_EQ(server.result, "malformed");
}

}  // namespace
}  // namespace kadgate::test
