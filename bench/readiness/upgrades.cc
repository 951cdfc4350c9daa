#include "bench/readiness/upgrades.h"

#include "base/check.h"
#include "bench/harness/temp_dir.h"
#include "bench/sim/responders.h"
#include "bench/sim/watched.h"
#include "tools/monitor/changes.h"
#include "tools/monitor/overview.h"
#include "wire/rlp.h"

namespace kadgate::bench {
namespace {

using std::chrono::minutes;
using tools::Readiness;
using tools::monitor::NodeEvent;

constexpr minutes kInterval(5);
constexpr minutes kBetweenLooks(7);  // So that looks fall in every part of an interval.
constexpr minutes kFirstCrawl(10);
constexpr int64_t kSamplePeriod = 60;

enum class Kind : uint8_t { kRelay, kSteady, kLowerSeq, kSameSeq, kNever, kLiar };

// Only a relay lists other nodes, which makes a crawl cheap.
Kind KindOf(size_t index) {
  const size_t place = index * 37 % 100;
  return place < 15   ? Kind::kRelay
         : place < 30 ? Kind::kLowerSeq
         : place < 45 ? Kind::kSameSeq
         : place < 53 ? Kind::kNever
         : place < 56 ? Kind::kLiar
                      : Kind::kSteady;
}

const char* ClientOf(Kind kind) {
  constexpr std::array kNames = {"steady", "steady", "lower", "same", "idle", "liar"};
  return kNames.at(static_cast<size_t>(kind));
}

bool Upgrades(Kind kind) { return kind < Kind::kNever; }

// An epoch lasts a minute. Old releases do not know of Gloas.
ethereum::Chain ToyChain(uint64_t genesis, uint64_t gloas) {
  ethereum::ConsensusFacts facts{.genesis_time = genesis, .epoch_ms = 60'000};
  facts.forks = {{"phase0", {0, 0, 0, 1}, 0},
                 {"electra", {5, 0, 0, 1}, 0},
                 {"fulu", {6, 0, 0, 1}, 0},
                 {"gloas", {7, 0, 0, 1}, gloas}};
  return {"toy", ethereum::ConsensusSchedule::From(std::move(facts)).value()};
}

class Scene {
 public:
  explicit Scene(const UpgradePlan& plan)
      : plan_(plan),
        world_(plan.seed, {.loss = plan.loss}),
        old_chain_(ToyChain(now_ms() / 1000, ethereum::kNever)),
        chain_(std::make_shared<ethereum::Chain>(
            ToyChain(now_ms() / 1000, (kFirstCrawl + plan.length).count()))),
        database_(tools::monitor::Database::OpenToWrite(folder_ / "net.sqlite").value()) {}

  UpgradeOutcome Run() && {
    for (size_t i = 0; i < plan_.nodes; ++i) Add(KindOf(i));
    world_.network.FillTables();
    world_.StartMonitor(kInterval);
    clock().RunFor(kFirstCrawl);
    const Duration turn = Duration(plan_.length) / (plan_.nodes + 1);
    dht::Time next_look = clock().now();
    for (size_t i = 0; i < plan_.nodes; ++i) {
      Upgrade(i);
      const dht::Time next_turn = clock().now() + turn;
      for (; next_look < next_turn; next_look += kBetweenLooks) {
        clock().RunFor(next_look - clock().now());
        Compare();
      }
      clock().RunFor(next_turn - clock().now());
    }
    clock().RunFor(std::chrono::milliseconds(chain_->NextChange(now_ms()) - now_ms()));
    Fork();
    return std::move(outcome_);
  }

 private:
  sim::VirtualClock& clock() { return world_.network.clock(); }
  uint64_t now_ms() { return clock().unix_ms(); }
  sim::Host& host(size_t index) { return *world_.network.hosts()[index]; }

  wire::RecordEntries EntriesOf(Kind kind, bool upgraded) {
    wire::RecordEntries entries = (upgraded ? *chain_ : old_chain_).EntriesAt(now_ms());
    wire::RlpWriter client;
    client.String(AsBytes(ClientOf(kind))).String(AsBytes(upgraded ? "2.0" : "1.0"));
    entries["client"] = wire::ListValue(client.bytes());
    return entries;
  }

  void Add(Kind kind) {
    sim::Host& added = world_.Add({.config = {.entries = EntriesOf(kind, false)}});
    if (kind == Kind::kSameSeq) RestartAtSeqOne(added, EntriesOf(kind, false));
    if (kind != Kind::kRelay) ListNobody(added);
  }

  static void ListNobody(sim::Host& node) {
    sim::AnswerWith(node, [&node](const wire::DistanceList& asked) {
      return asked.Contains(0) ? std::vector<Bytes>{ToBytes(node.record().encoded())}
                               : std::vector<Bytes>();
    });
  }

  // A host keeps the previous record that it is given, if that says all that it has to say.
  static void RestartAtSeqOne(sim::Host& node, wire::RecordEntries entries) {
    node.options.config.entries = entries;
    wire::SetEndpoint(entries, node.endpoint());
    node.options.config.previous_record = wire::SignRecord(*node.options.key, 1, entries).value();
    node.Restart();
    base::Check(node.record().seq() == 1, "starting a seq over");
    ListNobody(node);
  }

  static void Publish(sim::Host& node, const wire::RecordEntries& entries) {
    base::Check(node.engine().local().SetAll({entries.begin(), entries.end()}).ok(), "signing");
  }

  // In turn: an epoch that is long past, a wrong version, and a wrong `nfd`.
  wire::RecordEntries NextLie() {
    wire::RecordEntries entries = EntriesOf(Kind::kLiar, true);
    ethereum::ConsensusForkId id = chain_->consensus->ForkIdIn(0);
    const size_t lie = lies_++ % 3;
    if (lie == 0) id.next_epoch = 5;
    if (lie == 1) id.next_version[0] = 9;
    if (lie == 2) entries["nfd"] = wire::StringValue(ethereum::ForkDigest{1, 2, 3, 4});
    entries["eth2"] = wire::StringValue(id.Encode());
    return entries;
  }

  void Upgrade(size_t index) {
    const Kind kind = KindOf(index);
    if (kind == Kind::kLiar) Publish(host(index), NextLie());
    if (!Upgrades(kind)) {
      ++outcome_.truly_behind[kind == Kind::kLiar ? "liar 2.0" : "idle 1.0"];
      return;
    }
    const bool restarts = kind == Kind::kLowerSeq || kind == Kind::kSameSeq;
    restarts ? RestartAtSeqOne(host(index), EntriesOf(kind, true))
             : Publish(host(index), EntriesOf(kind, true));
    ++upgraded_;
  }

  // Stores what the monitor has reported, and reads it back as the page does.
  Readiness::Chain Look() {
    const auto now = static_cast<int64_t>(now_ms() / 1000);
    std::vector<tools::monitor::Change> changes;
    for (const auto& [kind, nodes] : {std::pair(NodeEvent::kLeft, &world_.left),
                                      {NodeEvent::kJoined, &world_.joined},
                                      {NodeEvent::kUpdated, &world_.updated}}) {
      for (const WatchedNode& node : std::exchange(*nodes, {})) {
        changes.push_back({now, 0, NodeEvent{kind, node}});
      }
    }
    base::Check(Store(*database_, changes, kSamplePeriod, nullptr).ok(), "storing");
    const auto overview = tools::monitor::Overview::Of(*database_, now, kSamplePeriod, chain_);
    return overview.value().survey.readiness.chains.at(0);
  }

  void Compare() {
    const Readiness::Counts counts = Look().counts;
    const auto share = [](size_t part, size_t whole) {
      return static_cast<double>(part) / static_cast<double>(std::max<size_t>(whole, 1));
    };
    ++outcome_.looks;
    outcome_.ready = counts[Readiness::kReady];
    outcome_.truly_ready = upgraded_;
    const double error = share(outcome_.ready, counts.total()) - share(upgraded_, plan_.nodes);
    outcome_.worst_error = std::max(outcome_.worst_error, std::abs(error));
  }

  void Fork() {
    for (size_t i = 0; i < plan_.nodes; ++i) {
      if (Upgrades(KindOf(i))) Publish(host(i), EntriesOf(KindOf(i), true));
    }
    clock().RunFor(2 * kInterval);
    const Readiness::Chain after = Look();
    outcome_.current = after.counts[Readiness::kCurrent];
    for (const auto& [name, counts] : after.versions) {
      if (counts[Readiness::kBehind] == 0) continue;
      outcome_.behind[name.first + " " + name.second] = counts[Readiness::kBehind];
    }
  }

  const UpgradePlan plan_;
  sim::Watched world_;
  const ethereum::Chain old_chain_;
  const std::shared_ptr<const ethereum::Chain> chain_;
  test::TempDir folder_;
  const std::unique_ptr<tools::monitor::Database> database_;
  size_t upgraded_ = 0;
  size_t lies_ = 0;
  UpgradeOutcome outcome_;
};

}  // namespace

UpgradeOutcome RunUpgrades(const UpgradePlan& plan) { return Scene(plan).Run(); }

}  // namespace kadgate::bench
