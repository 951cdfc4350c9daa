#include "topics/topdisc/searcher.h"

namespace kadgate::topics::topdisc {
namespace {

constexpr int kPasses = 16;

// A long round earns a long pause: an idle search sends at most five queries a second.
constexpr Duration kPausePerQuery = std::chrono::milliseconds(200);

}  // namespace

Searcher::Searcher(Client& client, const Topic& topic, Findings& findings)
    : client_(client),
      topic_(topic),
      findings_(findings),
      table_(client.engine(), topic),
      timer_(client.engine().env().scheduler, [this] { StartRound(); }) {
  timer_.Start({});
}

void Searcher::StartRound() {
  pass_ = asked_ = 0;
  bucket_ = wire::kMaxDistance;
  asked_in_bucket_ = 0;
  fruitful_.reset();
  table_.ReleaseAll();
  table_.Refill();
  table_.thin() ? table_.Explore([this] { Advance(); }) : Advance();
}

// Keeps as many queries in flight as one bucket gets, so that a dead registrar holds nothing up.
void Searcher::Advance() {
  while (pass_ < kPasses && in_flight_ < ServiceTable::kPerBucket) {
    if (asked_in_bucket_ < ServiceTable::kPerBucket && IsWorthAsking(bucket_)) {
      if (const auto registrar = table_.Take(bucket_)) {
        Ask(bucket_, *registrar);
        continue;
      }
    }
    // The answers to come may name the registrars that we lack.
    if (in_flight_ > 0 && table_.EmptyWithin(bucket_)) return;
    asked_in_bucket_ = 0;
    if (--bucket_ < ServiceTable::kNearest) {
      bucket_ = wire::kMaxDistance;
      ++pass_;
    }
  }
  if (in_flight_ == 0) Rest();
}

bool Searcher::IsWorthAsking(int bucket) const {
  return pass_ == 0 || fruitful_[bucket] || table_.EmptyWithin(bucket - 1);
}

void Searcher::Ask(int bucket, const Contact& registrar) {
  ++asked_;
  ++asked_in_bucket_;
  ++in_flight_;
  client_.Query({Scheme::kTopDisc, topic_, registrar, table_.Wanted()},
                lifetime_.Guard([this, bucket](const Response& response) {
                  --in_flight_;
                  if (!response.providers.empty()) fruitful_[bucket] = true;
                  for (const Candidate& candidate : response.auxiliary) table_.Add(candidate);
                  for (const Candidate& provider : response.providers) findings_.Add(provider);
                  Advance();
                }));
}

void Searcher::Rest() {
  if (std::exchange(found_before_, findings_.count()) != findings_.count()) backoff_.Reset();
  timer_.Start(backoff_.Next(IdlePauses(std::max(kLongestSearchPause, asked_ * kPausePerQuery))));
}

}  // namespace kadgate::topics::topdisc
