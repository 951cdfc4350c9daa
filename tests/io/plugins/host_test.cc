// The host's limits, loader and stored state. The Erlang plug-in stands for any.

#include <sqlite3.h>
#include <sys/resource.h>

#include <ctime>

#include "auth_plugins/erlang/plugin.h"
#include "tests/auth_plugins/support/real_host.h"
#include "tests/support/files.h"

namespace kadgate::test {
namespace {

using namespace std::chrono_literals;
using io::Socket;
using plugins::State;

class PluginHost : public testing::Test {
 protected:
  RealHost& Node(const std::string& name, const plugins::Host::Options& settings = {},
                 const kadgate_auth_plugin* plugin = kadgate_plugin_erlang()) {
    return hosts_.emplace_back(loop_, plugin,
                               "cookie-file=" + dir_.Write("cookie", "c") + ",name=" + name +
                                   "@h,epmd=off,listen=127.0.0.1:0",
                               settings);
  }

  static Socket Connect(const std::string& target, const std::string& from = "127.0.0.1") {
    const IpAddress source = *IpAddress::Parse(from);
    return Socket::Connect(true, *Endpoint::Parse(target), &source).value();
  }

  TempDir dir_;
  TestLoop loop_;
  std::deque<RealHost> hosts_;
};

TEST_F(PluginHost, BothSidesLearnThePrincipalAndTheDialComesFromTheNodesAddress) {
  RealHost& a = Node("a", {.sources = {*IpAddress::Parse("127.0.0.9")}});
  RealHost& b = Node("b");
  EXPECT_EQ(a.Check("localhost:" + std::to_string(b->port())).principal, "b@h");
  const plugins::Outcome accepted = b.NextAccepted();
  EXPECT_EQ(accepted.principal, "a@h");
  EXPECT_TRUE(plugins::ToString(accepted.remote).starts_with("127.0.0.9:"));
  EXPECT_TRUE(loop_.RunUntil([&] { return a->link_count() + b->link_count() == 0; }));
}

TEST_F(PluginHost, AClosedPortIsUnreachableAndASilentOneTimesOut) {
  RealHost& a = Node("a", {.limits = {.handshake_time = 50ms}});
  EXPECT_EQ(a.Dial("127.0.0.1:1").reason, "unreachable");
  const Socket silent = Socket::Listen(true, *Endpoint::Parse("127.0.0.1:0")).value();
  EXPECT_EQ(a.Dial(silent.Local().ToString()).reason, "timeout");
  const Socket stalled = Connect(a.target());
  EXPECT_EQ(a.NextAccepted().reason, "timeout");
}

TEST_F(PluginHost, AHandshakeBeyondItsBytesIsRefused) {
  RealHost& a = Node("a", {.limits = {.handshake_bytes = 100}});
  const Socket peer = Connect(a.target());
  ASSERT_TRUE(loop_.RunUntil([&] { return a->link_count() == 1; }));
  ASSERT_EQ(peer.Write(Bytes(101, 3)), 101);
  EXPECT_EQ(a.NextAccepted().reason, "oversized");
}

TEST_F(PluginHost, AnHonestPeerGetsPastAThousandStalledConnections) {
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = std::min<rlim_t>(files.rlim_max, 4096);
  setrlimit(RLIMIT_NOFILE, &files);
  RealHost& a = Node("a", {.limits = {.handshake_time = 1h}});
  std::vector<Socket> stalled;
  stalled.reserve(1000);
  for (int i = 0; i < 1000; ++i) {
    stalled.push_back(Connect(a.target(), "127.1." + std::to_string(i % 250) + ".1"));
  }
  const size_t kept = plugins::Limits().links;
  ASSERT_TRUE(loop_.RunUntil([&] { return a.accepted.size() == stalled.size() - kept; }));
  EXPECT_EQ(a.accepted.back().reason, "evicted");
  EXPECT_EQ(a->link_count(), kept);
  EXPECT_EQ(Node("b").Dial(a.target()).principal, "a@h");
}

TEST_F(PluginHost, ACrowdedSubnetPushesOutOnlyItsOwn) {
  RealHost& a = Node("a", {.limits = {.links = 4}});
  std::vector<Socket> sockets;
  sockets.push_back(Connect(a.target(), "127.2.0.1"));
  for (int i = 0; i < 20; ++i) sockets.push_back(Connect(a.target(), "127.3.0.1"));
  for (int i = 0; i < 17; ++i) EXPECT_EQ(a.NextAccepted().remote.ip[1], 3);
}

TEST_F(PluginHost, AReasonThatIsNoNameBecomesAPluginError) {
  kadgate_auth_plugin plugin = *kadgate_plugin_erlang();
  plugin.verify = [](void*, const kadgate_auth_binding*, kadgate_auth_verdict*) {};
  plugin.screen = [](void*, const kadgate_auth_binding*, kadgate_auth_verdict* verdict) {
    std::ranges::fill(verdict->reason, 'X');
    std::ranges::fill(verdict->detail, '\n');
  };
  plugins::Instance& instance = Node("a", {}, &plugin)->instance();
  EXPECT_EQ(instance.Verify({}).reason, "plugin_error");
  EXPECT_EQ(instance.Screen({}).reason, "plugin_error");
  EXPECT_EQ(instance.Screen({}).detail.find('\n'), std::string::npos);
}

TEST_F(PluginHost, NullFromAPluginIsAnErrorAndNoCrash) {
  static bool broken = false;
  static const kadgate_auth_host* abi = nullptr;
  kadgate_auth_plugin plugin = *kadgate_plugin_erlang();
  plugin.create = [](const kadgate_auth_host* host, auto... rest) {
    return kadgate_plugin_erlang()->create(abi = host, rest...);
  };
  plugin.principal = [](void* state) {
    return broken ? nullptr : kadgate_plugin_erlang()->principal(state);
  };
  plugin.open = [](void*, const kadgate_auth_link_info* info) -> void* {
    abi->log(abi->context, KADGATE_AUTH_LOG_INFO, nullptr);
    abi->random(abi->context, nullptr, 8);
    abi->send(abi->context, info->link, {nullptr, 8});
    abi->located(abi->context, info->link, nullptr, 1);
    EXPECT_EQ(abi->open_side(abi->context, nullptr, nullptr), 0);
    abi->refuse(abi->context, info->link, nullptr, nullptr);
    return nullptr;
  };
  RealHost& a = Node("a", {}, &plugin);
  broken = true;
  EXPECT_NE(a->instance().Reload().message().find("its own principal"), std::string::npos);
  EXPECT_EQ(a->instance().principal(), "a@h");
  EXPECT_EQ(a.Dial(Node("b").target()).reason, "plugin_error");
}

TEST_F(PluginHost, AStrangerIsChargedWhatItsRequestsReallyCost) {
  RealHost& a = Node("a", {.limits = {.work = {.per_ip = 100}},
                           .is_limited = [](const IpAddress&) { return true; }});
  const auto sign = [] {
    for (const std::clock_t start = std::clock(); std::clock() < start + CLOCKS_PER_SEC / 50;) {
    }
  };
  ASSERT_TRUE(a->IfAffordable(*IpAddress::Parse("127.0.0.1"), sign));
  EXPECT_FALSE(a->IfAffordable(*IpAddress::Parse("127.0.0.1"), sign));
  EXPECT_FALSE(Node("b").Dial(a.target()).passed());
  EXPECT_EQ(a.NextAccepted().reason, "evicted");
  EXPECT_TRUE(a->IfAffordable(*IpAddress::Parse("127.9.0.1"), sign));
}

TEST(Loader, LoadsByPathAndByName) {
  EXPECT_STREQ(plugins::Load(BuildPath("plugins/erlang.so"))->record_key, "erl");
  setenv("KADGATE_PLUGIN_PATH", BuildPath("plugins").c_str(), 1);
  EXPECT_STREQ(plugins::Load("erlang")->name, "erlang");
  EXPECT_TRUE(absl::IsInvalidArgument(plugins::Load("erlong").status()));
}

TEST(Loader, RefusesAnotherVersionAndATableThatIsCutShort) {
  kadgate_auth_plugin plugin = *kadgate_plugin_erlang();
  plugin.size = offsetof(kadgate_auth_plugin, admitted);
  EXPECT_EQ(plugins::Validate(&plugin)->admitted, nullptr);
  plugin.size = offsetof(kadgate_auth_plugin, verify);
  EXPECT_FALSE(plugins::Validate(&plugin).ok());
  plugin = *kadgate_plugin_erlang();
  plugin.abi_version = 2;
  EXPECT_NE(plugins::Validate(&plugin).status().message().find("version 2"), std::string::npos);
}

TEST(Spec, KeepsTheHostsOptionsApart) {
  const auto spec = plugins::Spec::Parse("./a.so:file=x\\,y=z,listen=[::1]:7, name=b,");
  ASSERT_TRUE(spec.ok());
  EXPECT_EQ(spec->plugin, "./a.so");
  EXPECT_EQ(spec->options, (decltype(spec->options){{"file", "x,y=z"}, {"name", "b"}}));
  EXPECT_EQ(plugins::ToString(spec->listen.value_or(plugins::Address())), "[::1]:7");
  for (const char* bad : {"", "a=b", "a:b", "a:listen=9", "a:announce=0", "a:announce=65536",
                          "a:dns-server=x", "a:host-x=1"}) {
    EXPECT_TRUE(absl::IsInvalidArgument(plugins::Spec::Parse(bad).status())) << bad;
  }
}

TEST(State, OutlastsARestartUntilItExpires) {
  const TempDir dir;
  ASSERT_TRUE(State::Open(dir / "state")->Store(Hex("01"), Hex("02"), 100, 0).ok());
  const State state = State::Open(dir / "state").value();
  EXPECT_EQ(state.Load(Hex("01"), 99), Hex("02"));
  EXPECT_EQ(state.Load(Hex("01"), 100), std::nullopt);
}

TEST(State, IsBoundedAndMakesRoomAsEntriesExpire) {
  State state = State::Open("").value();
  const Bytes value(State::kMaxValueSize);
  size_t count = 0;
  while (count < 10'000 && state.Store(AsBytes(std::to_string(count)), value, 100, 0).ok()) ++count;
  EXPECT_GT(count, 1000);
  EXPECT_LE(count * value.size(), State::kMaxBytes);
  EXPECT_EQ(state.Load(AsBytes("0"), 0), value);
  EXPECT_TRUE(state.Store(AsBytes("later"), value, 200, 100).ok());
}

TEST(State, OpensAFileOfVersion1) {
  const TempDir dir;
  sqlite3* database = nullptr;
  sqlite3_open((dir / "state").c_str(), &database);
  sqlite3_exec(database,
               "CREATE TABLE state(key BLOB PRIMARY KEY, value BLOB NOT NULL,"
               "  expires_ms INTEGER NOT NULL) WITHOUT ROWID;"
               "INSERT INTO state VALUES(x'01', x'02', 100); PRAGMA user_version = 1",
               nullptr, nullptr, nullptr);
  sqlite3_close(database);
  EXPECT_EQ(State::Open(dir / "state")->Load(Hex("01"), 0), Hex("02"));
}

TEST(State, LeavesAFileOfALaterVersionAlone) {
  const TempDir dir;
  sqlite3* database = nullptr;
  sqlite3_open((dir / "state").c_str(), &database);
  sqlite3_exec(database, "PRAGMA user_version = 2", nullptr, nullptr, nullptr);
  sqlite3_close(database);
  for (int i = 0; i < 2; ++i) EXPECT_FALSE(State::Open(dir / "state").ok());
}

}  // namespace
}  // namespace kadgate::test
