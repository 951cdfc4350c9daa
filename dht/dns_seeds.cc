#include "dht/dns_seeds.h"

#include "base/backoff.h"
#include "dht/engine.h"

namespace kadgate::dht {
namespace {

using std::chrono::minutes;
using std::chrono::seconds;

// How long a root lives in DNS caches, as geth and we publish it.
constexpr Duration kRereadInterval = minutes(30);

// Pauses double from the first. A reading that finds nothing is one query, so a node with no peers
// can afford it often; one that finds only dead nodes is over a hundred.
constexpr Duration kFirstPause = seconds(2);
constexpr Duration kLongestPauseWithoutRecords = seconds(8);
constexpr Duration kLongestPauseAlone = minutes(1);
constexpr int kMaxDoublings = 10;

}  // namespace

DnsSeeds::DnsSeeds(Engine& engine, Options options)
    : engine_(engine),
      options_(std::move(options)),
      timer_(engine.env().scheduler, [this] { OnTimer(); }) {
  timer_.Start({});
}

void DnsSeeds::Hurry() {
  if (reader_) return;
  hurried_ = true;
  timer_.Start({});
}

// The table can empty at any time, so the pause is judged anew every few seconds.
void DnsSeeds::OnTimer() {
  if (!std::exchange(hurried_, false) && engine_.env().now() < *last_read_ + Pause()) {
    return timer_.Start(kFirstPause);
  }
  tries_ = failed_ || engine_.table().responsive() == 0 ? std::min(tries_ + 1, kMaxDoublings) : 0;
  next_ = 0;
  ReadNext();
}

Duration DnsSeeds::Pause() const {
  const Duration doubled = base::Backoff::Rule{kFirstPause, kRereadInterval}.After(tries_);
  // A client's table fills only when it is used.
  const bool alone =
      engine_.table().responsive() == 0 && (barren_ || !engine_.config().client_only);
  if (alone) return std::min(doubled, barren_ ? kLongestPauseWithoutRecords : kLongestPauseAlone);
  return failed_ ? std::max(doubled, kLongestPauseAlone) : kRereadInterval;
}

void DnsSeeds::ReadNext() {
  if (next_ == options_.links.size()) return EndReading();
  reader_ = std::make_unique<DnsListReader>(
      options_.links[next_++], DnsListReader::Options{options_.seen, kSampleSize},
      options_.open_resolver(), engine_.env().random, [this](std::vector<DnsList> lists) {
        for (DnsList& list : lists) {
          engine_.Consider(list.records);
          lists_.push_back(std::move(list));
        }
        ReadNext();
      });
}

void DnsSeeds::EndReading() {
  reader_.reset();
  const std::vector<DnsList> lists = std::exchange(lists_, {});
  NoteVersions(lists, options_.seen);
  failed_ = std::ranges::any_of(
      lists, [](const DnsList& list) { return !list.status.ok() || list.unread_entries > 0; });
  barren_ = std::ranges::all_of(lists, [](const DnsList& list) { return list.records.empty(); });
  last_read_ = engine_.env().now();
  timer_.Start(kFirstPause);
  if (options_.on_read) options_.on_read(lists);
}

}  // namespace kadgate::dht
