#include "dht/discv4/diagnosis.h"

#include "absl/strings/str_cat.h"

namespace kadgate::dht::discv4 {
namespace {

constexpr int kAttempts = 3;

// Nethermind refuses a packet that expires in over an hour. A clock that was never set is off by
// years.
constexpr std::array<std::chrono::seconds, 2> kLongLives = {std::chrono::minutes(55),
                                                            std::chrono::years(20)};

// If our clock is fast, the peer's pongs seem to have expired, which the ClockCheck is told of. If
// it is slow, the peer drops our pings, so we try some that expire much later. An answer to one of
// those may only mean that the others were lost, so an ordinary ping then has the last word.
class Diagnosis : public std::enable_shared_from_this<Diagnosis> {
 public:
  Diagnosis(Transport& transport, ClockCheck& clock, Neighbour peer,
            std::function<void(const absl::StatusOr<Pong>&)> done)
      : transport_(transport), clock_(clock), peer_(std::move(peer)), done_(std::move(done)) {}

  void Ping() {
    transport_.PingFor(kPacketLife, peer_, kAttempts,
                       [self = shared_from_this()](const auto& outcome) { self->OnEnd(outcome); });
  }

 private:
  void OnEnd(const Transport::PingOutcome& outcome) {
    if (outcome.pong) return done_(*outcome.pong);
    if (outcome.other_key) {
      return Fail(
          absl::StrCat(" under that key; the node there is ",
                       wire::Enode{*outcome.other_key, peer_.endpoint, peer_.tcp}.ToString()));
    }
    if (behind_ && ClockCheck::IsAmbiguous(*behind_) && further_rounds_-- > 0) {
      return Ping();
    }
    if (behind_) clock_.Note(peer_.endpoint.ip, *behind_);
    const ClockCheck::Offset offset = clock_.OffsetAt(peer_.endpoint.ip, started_);
    if (offset == ClockCheck::Offset()) return behind_ ? Fail("") : PingWithLongerLife(0);
    Fail(absl::StrCat(" in time: this host's clock is ", ClockCheck::Describe(offset),
                      " that node's, and a packet expires after 20 s"));
  }

  void PingWithLongerLife(size_t step) {
    if (step == kLongLives.size()) return Fail("");
    const uint64_t sent = transport_.expiration(kLongLives[step]);
    const auto on_end = [self = shared_from_this(), step, sent](const auto& outcome) {
      if (outcome.other_key) return self->OnEnd(outcome);
      if (!outcome.pong) return self->PingWithLongerLife(step + 1);
      // reth gives our own expiration back, which shows no more than the least offset.
      const ClockCheck::Offset offset = self->clock_.OffsetOf(outcome.pong->expiration);
      const bool echoed = outcome.pong->expiration == sent;
      self->behind_ = ClockCheck::Offset();
      if (echoed || ClockCheck::IsSlow(offset)) self->behind_ = echoed ? -kPacketLife : offset;
      self->Ping();
    };
    transport_.PingFor(kLongLives[step], peer_, 1, on_end);
  }

  void Fail(const std::string& how) {
    done_(
        absl::DeadlineExceededError("no answer by discv4 from " + peer_.endpoint.ToString() + how));
  }

  Transport& transport_;
  ClockCheck& clock_;
  const Neighbour peer_;
  const std::function<void(const absl::StatusOr<Pong>&)> done_;
  const Time started_ = clock_.now();
  std::optional<ClockCheck::Offset> behind_;  // Once a ping with a longer life has been answered.
  int further_rounds_ = 2;  // Of ordinary pings, where loss could explain all that was seen.
};

}  // namespace

void PingOrDiagnose(Transport& transport, ClockCheck& clock, const Neighbour& peer,
                    std::function<void(const absl::StatusOr<Pong>&)> done) {
  std::make_shared<Diagnosis>(transport, clock, peer, std::move(done))->Ping();
}

}  // namespace kadgate::dht::discv4
