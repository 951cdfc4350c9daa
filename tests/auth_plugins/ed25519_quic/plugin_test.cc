// The whole plug-in, QUIC included.

#include "auth_plugins/ed25519_quic/plugin.h"

#include <filesystem>

#include "auth_plugins/ed25519_quic/quic.h"
#include "base/files.h"
#include "tests/auth_plugins/support/real_host.h"
#include "tests/support/files.h"

namespace kadgate::test {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using auth::barrel::Quic;

class Ed25519Quic : public testing::Test {
 protected:
  std::string Options(const std::string& folder, const std::string& name) {
    return "key-dir=" + dir_ / folder + ",name=" + name + "@h,";
  }

  FakeHost& Node(const std::string& name, const std::string& more = "",
                 const std::string& folder = "") {
    return hosts_.emplace_back(kadgate_plugin_ed25519_quic(),
                               Options(folder.empty() ? name : folder, name) + more);
  }

  plugins::CommandResult Run(const std::string& folder, const std::vector<std::string>& words) {
    return FakeHost().Command(kadgate_plugin_ed25519_quic(), "key-dir=" + dir_ / folder, words);
  }

  std::string StartError(const std::string& options) {
    return std::string(FakeHost().Start(kadgate_plugin_ed25519_quic(), options).message());
  }

  std::string Cookie(const std::string& text) { return "cookie-file=" + dir_.Write(text, text); }
  std::string Read(const std::string& name) { return base::ReadFile(dir_ / name).value_or(""); }

  TempDir dir_;
  std::deque<FakeHost> hosts_;
};

TEST_F(Ed25519Quic, BothRolesPassOverRealSocketsOfEitherFamily) {
  TestLoop loop;
  RealHost server(loop, kadgate_plugin_ed25519_quic(),
                  Options("a", "a") + Cookie("c") + ",listen=[::]:0");
  RealHost client(loop, kadgate_plugin_ed25519_quic(), Options("b", "b") + Cookie("c"));
  for (const std::string ip : {"127.0.0.1", "127.0.0.5", "[::1]"}) {
    const plugins::Outcome outcome = client.Check(ip + ":" + std::to_string(server->port()));
    EXPECT_EQ(outcome.principal, "a@h") << outcome.reason << outcome.detail;
    EXPECT_EQ(AsText(outcome.evidence), Read("a/node.pub"));
    EXPECT_EQ(server.NextAccepted().principal, "b@h");
  }
  EXPECT_TRUE(loop.RunUntil([&] { return server->link_count() + client->link_count() == 0; }));
  EXPECT_EQ(client.Check("127.0.0.1:1").reason, "unreachable");
}

TEST_F(Ed25519Quic, LostDatagramsAreSentAgain) {
  FakeHost& a = Node("a", Cookie("c"));
  FakeHost& b = Node("b", Cookie("c"));
  FakeLink& client = a.Dial();
  FakeLink& server = b.Accept();
  int count = 0;
  for (int step = 0; step < 1000 && !client.closed; ++step) {
    for (auto [from, to] : {std::pair{&client, &server}, {&server, &client}}) {
      for (const Bytes& datagram : std::exchange(from->sent, {})) {
        if (count++ % 3 != 0) to->Receive(datagram);
      }
    }
    a.Advance(10ms);
    b.Advance(10ms);
  }
  EXPECT_EQ(client.principal, "b@h");
  EXPECT_EQ(server.principal, "a@h");
}

TEST_F(Ed25519Quic, AnUnansweredServerSendsNoMoreThanItGot) {
  FakeHost& host = Node("b");
  FakeLink& server = host.Accept();
  const Bytes first = Node("a").Dial().Take();
  server.Receive(first);
  const size_t at_once = server.Take().size();
  EXPECT_GT(at_once, 0);
  host.Advance(10s);
  server.HangUp("timeout");
  EXPECT_LE(at_once + server.Take().size(), first.size());
}

TEST_F(Ed25519Quic, JunkIsDroppedWithoutAReply) {
  FakeHost& host = Node("b");
  Bytes damaged = Node("a").Dial().Take();
  damaged[600] ^= 1;
  for (const Bytes& junk : {Bytes(), Bytes(20, 0xc0), Bytes(1200, 0xc0), damaged}) {
    FakeLink& link = host.Accept();
    link.Receive(junk);
    EXPECT_EQ(link.reason, "malformed");
    EXPECT_TRUE(link.sent.empty());
  }
}

// Ends TLS towards both sides, and copies every stream across unchanged.
class Relay {
 public:
  explicit Relay(const std::string& folder) {
    const auth::Host host(host_.abi());
    const kadgate_auth_option option{"key-dir", folder.c_str()};
    const auto keys = auth::barrel::KeyDir::FromOptions(
        host, *auth::Options::Parse({&option, 1}, {"key-dir"}, {}));
    tls_ = *auth::barrel::MakeTls(*keys->LoadCertificate());
    for (Leg& leg : legs_) {
      leg.link = &host_.Accept();
      leg.sender.Attach(host, leg.link->id);
    }
  }

  void Run(FakeLink& client, FakeLink& server) {
    legs_[0].peer = &client;
    legs_[0].quic = Quic::Server(tls_, legs_[0].sender, client.sent.at(0));
    legs_[1].peer = &server;
    legs_[1].quic = Quic::Client(tls_, legs_[1].sender);
    for (int turn = 0; turn < 40; ++turn) {
      Leg& leg = legs_[turn % 2];
      if (leg.quic->channel_binding()) {
        for (const auto& data : std::exchange(leg.backlog, {})) {
          leg.quic->Write(data.stream, data.bytes, false);
        }
      }
      leg.quic->Flush();
      for (const Bytes& datagram : std::exchange(leg.link->sent, {})) leg.peer->Receive(datagram);
      for (const Bytes& datagram : std::exchange(leg.peer->sent, {})) {
        for (auto& data : leg.quic->Receive(datagram)) legs_[1 - turn % 2].backlog.push_back(data);
      }
    }
  }

 private:
  struct Leg {
    FakeLink* link = nullptr;
    FakeLink* peer = nullptr;
    auth::Connection sender;
    std::unique_ptr<Quic> quic;
    std::vector<Quic::StreamData> backlog;
  };

  TempDir own_;
  FakeHost host_{kadgate_plugin_ed25519_quic(), "key-dir=" + own_.path()};
  std::shared_ptr<const auth::barrel::Tls> tls_;
  std::array<Leg, 2> legs_;
};

TEST_F(Ed25519Quic, ARelayWithTwoTlsLegsIsRefused) {
  FakeHost& a = Node("a", Cookie("c"));
  FakeHost& b = Node("b", Cookie("c"));
  FakeLink& client = a.Dial();
  FakeLink& server = b.Accept();
  Relay(dir_ / "relay").Run(client, server);
  EXPECT_EQ(server.reason, "signature_invalid");
  EXPECT_EQ(client.reason, "signature_invalid");

  // The relay itself works: with the server's own certificate it goes unnoticed.
  FakeLink& second = a.Dial();
  Relay(dir_ / "b").Run(second, b.Accept());
  EXPECT_EQ(second.principal, "b@h");
}

TEST_F(Ed25519Quic, APinIsWrittenOnlyAfterBothProofsAndNeverReplaced) {
  FakeHost& a = Node("a");
  FakeHost& b = Node("b");
  FakeLink& link = a.Dial();
  Pump(link, b.Accept());
  EXPECT_EQ(link.principal, "b@h");
  EXPECT_FALSE(fs::exists(dir_ / "a/trusted"));
  EXPECT_FALSE(fs::exists(dir_ / "b/trusted"));

  EXPECT_EQ(Admit(a, b), "");
  EXPECT_EQ(Admit(a, Node("b", "", "impostor")), "key_mismatch");
  EXPECT_EQ(Read("a/trusted/b@h.pub"), Read("b/node.pub"));
  for (const char* file : {"node.key", "node.pub", "trusted/b@h.pub", "quic/node.key"}) {
    EXPECT_EQ(fs::status(dir_ / "a/" + file).permissions(), fs::perms(0600)) << file;
  }
}

TEST_F(Ed25519Quic, TofuWithoutACookieWarns) {
  EXPECT_NE(Node("a").warnings.at(0).find("admits any newcomer"), std::string::npos);
  EXPECT_TRUE(Node("b", Cookie("c")).warnings.empty());
  EXPECT_TRUE(Node("d", "trust=strict").warnings.empty());
}

TEST_F(Ed25519Quic, StrictAdmitsWhileThePinIsThere) {
  FakeHost& a = Node("a", "trust=strict");
  FakeHost& b = Node("b");
  EXPECT_EQ(Admit(a, b), "untrusted_key");
  ASSERT_EQ(Run("a", {"pin", "add", "b@h", dir_ / "b/node.pub"}).exit_status, 0);
  plugins::Binding binding;
  EXPECT_EQ(Admit(a, b, &binding), "");
  ASSERT_EQ(Run("a", {"pin", "remove", "b@h"}).exit_status, 0);
  EXPECT_EQ(a.instance().Verify(binding).reason, "untrusted_key");
}

TEST_F(Ed25519Quic, ANameMayHaveTwoPinsAndTheSecondCountsOnlyBesideTheFirst) {
  FakeHost& a = Node("a", "trust=strict");
  std::array<FakeHost*, 3> keys = {&Node("b", "", "old"), &Node("b", "", "new"),
                                   &Node("b", "", "third")};
  const auto after = [&](const char* verb, const std::string& folder, int status = 0) {
    EXPECT_EQ(Run("a", {"pin", verb, "b@h", dir_ / folder + "/node.pub"}).exit_status, status);
    std::string admitted;
    for (FakeHost* each : keys) admitted += Admit(a, *each).empty() ? "y" : "n";
    return admitted;
  };
  EXPECT_EQ(after("also", "new", 1), "nnn");
  EXPECT_EQ(after("add", "old"), "ynn");
  EXPECT_EQ(after("also", "new"), "yyn");
  EXPECT_EQ(std::ranges::count(Run("a", {"pin", "list"}).output, '\n'), 2);
  EXPECT_EQ(after("also", "third", 1), "yyn");
  EXPECT_EQ(after("remove", "third", 1), "yyn");
  EXPECT_EQ(after("remove", "old"), "nyn");
  EXPECT_EQ(Read("a/trusted/b@h.pub"), Read("new/node.pub"));
  EXPECT_EQ(after("also", "old"), "yyn");
  fs::remove(dir_ / "a/trusted/b@h.pub");
  EXPECT_EQ(Admit(a, *keys[0]), "untrusted_key");
  EXPECT_EQ(after("add", "third"), "nny");
}

TEST_F(Ed25519Quic, BesideARealNodeWeDialWithItsKeyUnderANameOfOurOwn) {
  for (const auto& [more, name] :
       {std::pair{"", "kadgate-real@h"}, {",dial-name=own@h", "own@h"}}) {
    FakeHost& beside = Node("real", Cookie("c") + ",announce=4433" + more);
    FakeLink& accepted = Node("peer", Cookie("c")).Accept();
    Pump(beside.Dial(), accepted);
    EXPECT_EQ(accepted.principal, name);
    EXPECT_EQ(AsText(accepted.evidence), Read("real/node.pub"));
  }
}

TEST_F(Ed25519Quic, AServerThatFallsSilentOnOurDigestMostLikelyHasAnotherCookie) {
  for (const bool checking : {true, false}) {
    FakeHost& host = Node("a", Cookie("c"));
    host.set_check_only(checking);
    FakeLink& client = host.Dial();
    FakeLink& server = Node("b", Cookie("other")).Accept();
    for (int turn = 0; turn < 20 && server.reason.empty(); ++turn) {
      for (const Bytes& datagram : std::exchange(server.sent, {})) client.Receive(datagram);
      for (const Bytes& datagram : std::exchange(client.sent, {})) server.Receive(datagram);
    }
    ASSERT_EQ(server.reason, "wrong_cookie");
    client.HangUp("timeout");
    EXPECT_EQ(client.reason, checking ? "wrong_cookie" : "timeout");
    EXPECT_NE(client.detail.find("most likely its cookie"), std::string::npos);
  }
}

TEST_F(Ed25519Quic, TheLastDatagramsOfARefusedPeerAreNoFurtherRefusals) {
  TestLoop loop;
  RealHost server(loop, kadgate_plugin_ed25519_quic(),
                  Options("a", "a") + "trust=strict,listen=127.0.0.1:0");
  const auto socket =
      io::Socket::Connect(false, *Endpoint::Parse(server.target()), nullptr).value();
  FakeLink& client = Node("b").Dial();
  Bytes last;
  ASSERT_TRUE(loop.RunUntil([&] {
    ByteArray<2048> buffer;
    for (ssize_t size = 0; (size = socket.Read(buffer)) > 0;)
      client.Receive(ByteView(buffer).first(size));
    for (const Bytes& datagram : std::exchange(client.sent, {})) socket.Write(last = datagram);
    return !server.accepted.empty() && server->link_count() == 0;
  }));
  for (int i = 0; i < 2; ++i) {
    socket.Write(last);
    loop.RunUntil([] { return false; }, 50ms);
  }
  EXPECT_EQ(server.NextAccepted().reason, "untrusted_key");
  EXPECT_TRUE(server.accepted.empty());
}

TEST_F(Ed25519Quic, ADamagedPinTrustsNoKey) {
  FakeHost& a = Node("a");
  fs::create_directory(dir_ / "a/trusted");
  dir_.Write("a/trusted/b@h.pub", "");
  EXPECT_EQ(Admit(a, Node("b")), "key_mismatch");
}

TEST_F(Ed25519Quic, TheBindingNeedsTheHandshakesKeyAndTheCookie) {
  FakeHost& a = Node("a", Cookie("c"));
  EXPECT_EQ(Admit(a, Node("x", Cookie("other"))), "wrong_cookie");
  EXPECT_EQ(Admit(a, Node("y")), "wrong_cookie");
  plugins::Binding binding;
  ASSERT_EQ(Admit(a, Node("b", Cookie("c")), &binding), "");
  for (size_t i = 0; i < binding.proof.size(); i += 7) {
    plugins::Binding changed = binding;
    changed.proof[i] ^= 1;
    EXPECT_FALSE(a.instance().Verify(changed).passed) << i;
  }
  fs::remove_all(dir_ / "a/trusted");
  binding.proof = *Node("z", Cookie("c")).instance().Prove(binding);
  EXPECT_EQ(a.instance().Verify(binding).reason, "key_mismatch");
  binding.evidence.clear();
  EXPECT_EQ(a.instance().Verify(binding).reason, "untrusted_key");
}

TEST_F(Ed25519Quic, CookieOnlyPeersAreAdmittedWithoutAPin) {
  FakeHost& a = Node("a", Cookie("c") + ",trust=strict,cookie-only=probe@*");
  EXPECT_EQ(Admit(a, Node("probe", Cookie("c") + ",cookie-only=a@h")), "");
  EXPECT_FALSE(fs::exists(dir_ / "a/trusted"));
  EXPECT_EQ(Admit(a, Node("probe", Cookie("other") + ",cookie-only=a@h")), "wrong_cookie");
  EXPECT_NE(StartError(Options("a", "a") + Cookie("c") + ",cookie-only=pro*@h"), "");
  EXPECT_NE(StartError(Options("a", "a") + "cookie-only=probe@h"), "");
}

TEST_F(Ed25519Quic, AKeyPairThatDisagreesStopsStartUp) {
  Node("a");
  const std::string seed = Read("a/node.key");
  dir_.Write("a/node.pub", std::string(32, 'x'));
  EXPECT_NE(StartError(Options("a", "a")).find("keypair_mismatch"), std::string::npos);
  EXPECT_EQ(Read("a/node.key"), seed);
  fs::remove(dir_ / "a/node.key");
  EXPECT_NE(StartError(Options("a", "a")).find("node.key: No such file"), std::string::npos);
}

TEST_F(Ed25519Quic, CommandsShowKeysAndManagePins) {
  const std::string shown = Run("a", {"show"}).output;
  const std::string key = ToHex(AsBytes(Read("a/node.pub")));
  const std::string fingerprint = ToHex(crypto::Sha256({Hex(key)}));
  EXPECT_EQ(shown, "key " + key + "\nfingerprint " + fingerprint + "\n");
  EXPECT_EQ(Run("b", {"pin", "add", "a@h", key}).exit_status, 0);
  EXPECT_EQ(Run("b", {"pin", "add", "a@h", dir_.Write("hex", "0x" + key + "\r\n")}).exit_status, 0);
  EXPECT_EQ(Run("b", {"pin", "add", "a@h", std::string(64, '1')}).exit_status, 1);
  EXPECT_EQ(Run("b", {"pin", "list"}).output, "a@h " + key + " " + fingerprint + "\n");
  EXPECT_EQ(Run("b", {"pin", "add", "../a@h", key}).exit_status, 2);
  EXPECT_EQ(Run("b", {"pin", "add", "c@h", "1234"}).exit_status, 2);
  EXPECT_EQ(Run("b", {"pin", "remove", "c@h"}).exit_status, 1);
  EXPECT_EQ(Run("b", {"pin"}).exit_status, 2);
}

TEST_F(Ed25519Quic, RotationKeepsTheOldFilesAndOnlyANewIdentityBreaksPins) {
  FakeHost& a = Node("a");
  FakeHost& b = Node("b");
  ASSERT_EQ(Admit(a, b), "");
  for (const auto& [what, folder, verdict] :
       {std::tuple{"certificate", "b/quic", ""}, {"identity", "b", "key_mismatch"}}) {
    const std::string old = Read(std::string(folder) + "/node.key");
    ASSERT_EQ(Run("b", {"rotate", what}).exit_status, 0);
    EXPECT_NE(Read(std::string(folder) + "/node.key"), old);
    const fs::path backup = fs::directory_iterator(dir_ / folder + "/backups")->path();
    EXPECT_EQ(*base::ReadFile(backup / "node.key"), old);
    ASSERT_TRUE(b.instance().Reload().ok());
    EXPECT_EQ(Admit(a, b), verdict);
  }
}

}  // namespace
}  // namespace kadgate::test
