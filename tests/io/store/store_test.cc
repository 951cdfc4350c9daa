#include <sqlite3.h>
#include <sys/resource.h>

#include <csignal>
#include <filesystem>

#include "base/files.h"
#include "io/data_dir.h"
#include "io/pool_saver.h"
#include "io/sqlite.h"
#include "tests/dht/support/puppet.h"
#include "tests/support/files.h"

namespace kadgate::test {
namespace {

class Storage : public testing::Test {
 protected:
  std::unique_ptr<io::Store> Open() { return io::Store::Open(path_, log_).value(); }

  Record NewRecord() { return RecordAt(crypto::PrivateKey::Generate(random_), At("127.0.0.1")); }

  size_t FilesInDir() const {
    return std::distance(std::filesystem::directory_iterator(dir_.path()), {});
  }

  const TempDir dir_;
  const std::string path_ = dir_ / "nodes.db";
  std::vector<std::string> lines_;
  const LogCallback log_ = [this](LogLevel, std::string_view line) { lines_.emplace_back(line); };
  sim::SeededRandom random_{1};
};

TEST_F(Storage, ANodesAgeSurvivesARestartButNotAMoveAndAPoolWithoutAgesOpensWhole) {
  sim::Network network;
  sim::Host& server = network.Add();
  for (int i = 0; i < 30; ++i) network.Add({.config = {.maintain_table = false}});
  const auto run = [&](Duration time, std::span<const std::unique_ptr<sim::Host>> callers) {
    server.Restart();
    const auto store = Open();
    const auto everyone = [](const Record&) { return 1; };
    EXPECT_TRUE(server.engine().pool_keeper().Configure({.groups_of = everyone}).ok());
    const io::PoolSaver saver(server.engine(), *store);
    for (const auto& each : callers) {
      each->engine().client().Ping(server.contact(), {}, [](const auto&) {});
    }
    network.clock().RunFor(time);
    return std::pair<int, int>(server.engine().pool().CountListed(),
                               server.engine().pool().CountEstablished());
  };
  const auto hosts = [&] { return std::span(network.hosts()).subspan(1); };
  EXPECT_EQ(run(minutes(50), hosts().first(20)), std::pair(20, 0));
  EXPECT_EQ(run(minutes(25), hosts().subspan(20)), std::pair(30, 20));
  EXPECT_EQ(run(seconds(10), hosts()), std::pair(30, 20));

  hosts()[0]->Stop();
  network.Add({.config = {.maintain_table = false}, .key = hosts()[0]->options.key});
  EXPECT_EQ(run(seconds(10), hosts().last(1)), std::pair(30, 19));

  sqlite3* file = nullptr;
  sqlite3_open(path_.c_str(), &file);
  EXPECT_EQ(io::Execute(file, "DROP TABLE pool_ages_1"), SQLITE_OK);
  sqlite3_close(file);
  EXPECT_EQ(run(seconds(10), {}), std::pair(30, 0));
}

TEST_F(Storage, APoolComesBackWithoutThoseThatHaveGoneMeanwhile) {
  sim::Network network;
  const PoolOptions everyone{.groups_of = [](const Record&) { return 1; }};
  sim::Host& server = network.Add();
  for (int i = 0; i < 40; ++i) network.Add({.config = {.maintain_table = false}});
  const auto run = [&](const std::function<void()>& meanwhile) {
    server.Restart();
    const auto store = Open();
    EXPECT_TRUE(server.engine().pool_keeper().Configure(everyone).ok());
    const io::PoolSaver saver(server.engine(), *store);
    meanwhile();
    network.clock().RunFor(seconds(10));
    return server.engine().pool().CountListed();
  };
  const auto rows = [&] {
    size_t count = 0;
    const auto store = Open();
    auto next = store->ReadPool();
    for (auto some = next(); !some.empty(); some = next()) count += some.size();
    return count;
  };
  // None of them knows another, so only the store can bring them back.
  EXPECT_EQ(run([&] {
              for (size_t i = 1; i <= 40; ++i) Ping(network, *network.hosts()[i], server.contact());
            }),
            40);
  for (size_t i = 1; i <= 5; ++i) network.hosts()[i]->Stop();
  EXPECT_EQ(run([] {}), 35);
  EXPECT_EQ(rows(), 35);
  EXPECT_EQ(run([&] { network.conditions.loss = 1; }), 0);
  EXPECT_EQ(rows(), 35) << "a start with no network forgot nodes";
}

TEST_F(Storage, KeepsTheRecordAndTheMostRecentPeers) {
  const Record own = NewRecord();
  std::vector<Record> peers;
  {
    const auto store = Open();
    ASSERT_TRUE(store->SaveRecord(own));
    for (int i = 0; i < io::Store::kMaxPeers + 5; ++i) {
      peers.insert(peers.begin(), NewRecord());
      ASSERT_TRUE(store->SavePeers({peers.front()}, i));
    }
  }
  peers.erase(peers.begin() + io::Store::kMaxPeers, peers.end());
  const auto store = Open();
  EXPECT_EQ(store->LoadRecord(), own);
  EXPECT_EQ(store->LoadPeers(1000), peers);
  EXPECT_TRUE(lines_.empty());
}

// format-1.db was written by the first release, and must open in every later one.
TEST_F(Storage, OpensFormat1) {
  std::filesystem::copy(SourcePath("tests/io/store/format-1.db"), path_);
  const auto store = Open();
  EXPECT_EQ(store->LoadRecord().value().udp4(), At("127.0.0.1:9000"));
  EXPECT_EQ(store->LoadPeers(10).size(), 3);
  EXPECT_TRUE(lines_.empty());
}

TEST_F(Storage, ADamagedFileIsSetAsideWithAWarning) {
  Open()->SavePeers({NewRecord()}, 1);
  const std::string good = *base::ReadFile(path_);
  const std::array<std::string, 3> damaged = {"not a database at all, though long enough for one",
                                              good.substr(0, 5000),
                                              good.substr(0, 8192) + std::string(4096, 'x')};
  for (const std::string& content : damaged) {
    lines_.clear();
    dir_.Write("nodes.db", content);
    EXPECT_TRUE(Open()->SaveRecord(NewRecord()));
    ASSERT_EQ(lines_.size(), 1);
    const size_t name = lines_[0].find(path_ + ".damaged-");
    ASSERT_NE(name, std::string::npos) << lines_[0];
    EXPECT_EQ(*base::ReadFile(lines_[0].substr(name, lines_[0].find(';') - name)), content);
  }
}

TEST_F(Storage, ALaterFormatIsRefusedAndLeftAlone) {
  Open();
  sqlite3* db = nullptr;
  sqlite3_open(path_.c_str(), &db);
  ASSERT_EQ(sqlite3_exec(db, "PRAGMA user_version = 2", nullptr, nullptr, nullptr), SQLITE_OK);
  sqlite3_close(db);
  const std::string before = *base::ReadFile(path_);
  EXPECT_TRUE(absl::IsInvalidArgument(io::Store::Open(path_, log_).status()));
  EXPECT_EQ(*base::ReadFile(path_), before);
  EXPECT_EQ(FilesInDir(), 1);
}

TEST_F(Storage, AFailedWriteLosesNothingAndIsMadeGoodLater) {
  const Record first = NewRecord();
  auto store = Open();
  ASSERT_TRUE(store->SavePeers({first}, 1));
  std::signal(SIGXFSZ, SIG_IGN);
  rlimit limit{};
  getrlimit(RLIMIT_FSIZE, &limit);
  const rlimit none{0, limit.rlim_max};
  setrlimit(RLIMIT_FSIZE, &none);
  const bool saved = store->SavePeers({NewRecord()}, 2) || store->SavePeers({NewRecord()}, 3);
  store.reset();
  store = Open();
  const std::vector<Record> kept = store->LoadPeers(10);
  setrlimit(RLIMIT_FSIZE, &limit);
  EXPECT_FALSE(saved);
  EXPECT_EQ(kept, std::vector{first});
  EXPECT_EQ(lines_.size(), 1);
  EXPECT_TRUE(store->SavePeers({NewRecord()}, 4));
  EXPECT_EQ(store->LoadPeers(10).size(), 2);
}

TEST_F(Storage, ADataDirectoryServesOneNodeAtATime) {
  auto first = io::DataDir::Open(dir_ / "a/b", log_).value();
  const auto secret = first->LoadOrCreateKey()->secret();
  EXPECT_TRUE(absl::IsAlreadyExists(io::DataDir::Open(dir_ / "a/b", log_).status()));
  first.reset();
  EXPECT_EQ(io::DataDir::Open(dir_ / "a/b", log_).value()->LoadOrCreateKey()->secret(), secret);
}

}  // namespace
}  // namespace kadgate::test
