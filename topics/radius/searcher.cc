#include "topics/radius/searcher.h"

namespace kadgate::topics::radius {
namespace {

// The results of one query at the edge of the radius: half of what an answer holds.
constexpr double kTargetResults = dht::kBucketSize / 2.0;

// Between steps that do find providers, so that a stream of invented ones cannot drive us.
constexpr Duration kShortestPause = std::chrono::milliseconds(100);

// A search that finds nothing new looks up to so many segments beyond its radius on every other
// step. Advertisers are still there when a crowd has thinned.
constexpr int kFurthestBeyond = 4;

}  // namespace

Searcher::Searcher(Client& client, const Topic& topic, Findings& findings)
    : client_(client),
      topic_(topic),
      findings_(findings),
      walk_(client.engine(), topic),
      timer_(client.engine().env().scheduler, [this] { Step(); }) {
  timer_.Start({});
}

void Searcher::Step() {
  asked_.clear();
  const int beyond = idle_steps_ % 2 == 0 ? 0 : 1 + idle_steps_ / 2;
  walk_.Step(
      beyond, [this](const Contact& registrar) { Ask(registrar); },
      [this](const std::vector<Candidate>& found) { OnWalked(found); });
}

// Where most nodes keep no ads, the lookup has only heard of the closest that do.
void Searcher::OnWalked(const std::vector<Candidate>& registrars) {
  for (size_t i = 0; i < std::min(registrars.size(), dht::kBucketSize); ++i) {
    if (const auto contact = registrars[i].Verify()) Ask(*contact);
  }
  RestIfDone();
}

void Searcher::Ask(const Contact& registrar) {
  if (!asked_.insert(registrar.id()).second) return;
  ++in_flight_;
  client_.Query({Scheme::kTicketRadius, topic_, registrar},
                lifetime_.Guard([this, id = registrar.id()](const Response& response) {
                  --in_flight_;
                  if (response.ok) {
                    walk_.Sample(id,
                                 static_cast<double>(response.providers.size()) / kTargetResults);
                  }
                  for (const Candidate& provider : response.providers) findings_.Add(provider);
                  RestIfDone();
                }));
}

void Searcher::RestIfDone() {
  if (walk_.busy() || in_flight_ > 0) return;
  const bool found_new = std::exchange(found_before_, findings_.count()) != findings_.count();
  idle_steps_ = found_new ? 0 : (idle_steps_ + 1) % (2 * kFurthestBeyond);
  if (found_new) backoff_.Reset();
  timer_.Start(found_new ? kShortestPause : backoff_.Next(IdlePauses(kLongestSearchPause)));
}

}  // namespace kadgate::topics::radius
