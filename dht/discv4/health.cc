#include "dht/discv4/health.h"

namespace kadgate::dht::discv4 {
namespace {

using std::chrono::seconds;

constexpr Duration kBetweenReviews = seconds(3);
constexpr base::Backoff::Rule kBetweenDiagnoses = {seconds(6), seconds(120)};

}  // namespace

Health::Health(const Environment& env, Transport& transport, ClockCheck& clock, const Table& table,
               const Keeper& keeper)
    : env_(env),
      transport_(transport),
      clock_(clock),
      table_(table),
      keeper_(keeper),
      next_diagnosis_(env.now()),
      timer_(env.scheduler, [this] { Review(); }) {
  timer_.Start(kBetweenReviews);
}

std::pair<Health::Fault, std::string> Health::Judge() const {
  const bool has_peers = table_.responsive() > 0;
  if (std::string text = clock_.Warning(has_peers); !text.empty()) return {Fault::kClock, text};
  if (has_peers || seed_fault_.empty()) return {};
  return {Fault::kSeeds,
          "discv4 has no peers, as none of its bootnodes and stored peers answers: " + seed_fault_};
}

std::string Health::warning() const { return Judge().second; }

void Health::Review() {
  timer_.Start(kBetweenReviews);
  const auto [fault, text] = Judge();
  const bool has_peers = table_.responsive() > 0;
  // A stranger's packets can raise the clock's warning at will, so each kind is logged only once
  // until discv4 has worked.
  if (fault > logged_) {
    logged_ = fault;
    env_.Log(LogLevel::kWarning, text);
  } else if (fault == Fault::kNone && has_peers && std::exchange(logged_, fault) != fault) {
    env_.Log(LogLevel::kInfo, "discv4's peers are answering");
  }
  if (has_peers) {
    seed_fault_.clear();
    pauses_.Reset();
  } else if (!keeper_.seeds().empty() && env_.now() >= next_diagnosis_) {
    next_diagnosis_ = env_.now() + pauses_.Next(kBetweenDiagnoses);
    const Neighbour& seed = keeper_.seeds()[turn_++ % keeper_.seeds().size()];
    PingOrDiagnose(transport_, clock_, seed, [this](const absl::StatusOr<Pong>& pong) {
      seed_fault_ = std::string(pong.status().message());
    });
  }
}

}  // namespace kadgate::dht::discv4
