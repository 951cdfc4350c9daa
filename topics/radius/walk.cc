#include "topics/radius/walk.h"

#include <bit>

namespace kadgate::topics::radius {
namespace {

// The floor takes in this many registrars, so that a few cannot silence a topic.
constexpr size_t kFloorRegistrars = dht::kBucketSize;

// Every so many steps go to the topic itself, to measure the floor again.
constexpr uint64_t kStepsPerSurvey = 8;

}  // namespace

// While there is room at the topic itself, all who walk there meet the same registrars, whatever
// their estimates. A floor of the whole space means that registrars are few, and may be anywhere.
NodeId Walk::NextTarget(int beyond) {
  const bool room = !estimator_.Crowded() && estimator_.floor() < wire::kMaxDistance;
  if (steps_++ % kStepsPerSurvey == 0 || (room && beyond == 0)) return topic_;
  crypto::Random& random = engine_.env().random;
  const int outermost = std::min<int>(radius() + beyond, wire::kMaxDistance);
  // Each segment is half as large as the one around it.
  return dht::RandomIdAt(topic_, std::max(0, outermost - std::countr_zero(random.Next())), random);
}

void Walk::Step(int beyond, std::function<void(const Contact&)> on_answered, Done done) {
  heard_.clear();
  dht::LookupOptions options;
  options.on_heard = [this](const wire::UnverifiedRecord& record, const Endpoint& endpoint) {
    if (Speaks(record.encoded(), Scheme::kTicketRadius)) heard_.push_back({record, endpoint});
  };
  options.on_answered = [tell = std::move(on_answered)](const Contact& peer) {
    if (tell && Speaks(peer.record.encoded(), Scheme::kTicketRadius)) tell(peer);
  };
  const NodeId target = NextTarget(beyond);
  lookup_ = std::make_unique<dht::Lookup>(
      engine_.lookups(), target, std::move(options),
      [this, target, beyond, done = std::move(done)](const dht::LookupResult&) {
        done(Finish(target, beyond));
      });
}

std::vector<Candidate> Walk::Finish(const NodeId& target, int beyond) {
  lookup_.reset();
  std::vector<Candidate> found = std::exchange(heard_, {});
  if (found.size() < kFloorRegistrars) {
    const auto add = [&](const Contact& peer) {
      if (Speaks(peer.record.encoded(), Scheme::kTicketRadius) &&
          std::ranges::find(found, peer.id(), &Candidate::id) == found.end()) {
        found.push_back(Candidate::Of(peer));
      }
    };
    engine_.table().ForEach([&](const dht::Table::Entry& entry) {
      if (entry.responsive) add(entry.contact);
    });
    std::ranges::for_each(engine_.seeds(), add);
  }
  std::ranges::sort(found, [&](const Candidate& a, const Candidate& b) {
    return dht::Closer(target, a.id(), b.id());
  });
  if (target == topic_) {
    // IDs made to crowd the topic cannot lower the floor below what the network's size implies.
    const dht::XorDistance kth_distance = engine_.lookups().KthDistance();
    const int implied = wire::kMaxDistance - (std::countl_zero(kth_distance) - 1);
    estimator_.SetFloor(
        found.size() < kFloorRegistrars
            ? wire::kMaxDistance
            : std::max(implied, LogDistance(topic_, found[kFloorRegistrars - 1].id())));
  }
  std::erase_if(found, [&](const Candidate& each) {
    return LogDistance(topic_, each.id()) > radius() + beyond;
  });
  return found;
}

}  // namespace kadgate::topics::radius
