// Node::Counters. The names are an interface, and may not change.

#include "api/runtime.h"
#include "dht/monitor/monitor.h"
#include "dht/notices/service.h"

namespace kadgate {
namespace {

std::map<std::string, uint64_t> CountersOf(api::Runtime& runtime) {
  dht::Engine& engine = runtime.engine();
  const dht::Stats& stats = engine.stats();
  const io::SendLog& sends = runtime.core().transport().sends();
  const dht::NoticeService* notices = runtime.core().gates().notices();
  std::map<std::string, uint64_t> counters = {
      {"received_packets", stats.packets_received},
      {"sent_packets", sends.packets},
      {"received_bytes", stats.bytes_received},
      {"sent_bytes", sends.bytes},
      {"challenges_sent", stats.challenges_sent},
      {"handshakes_started", stats.handshakes_started},
      {"handshakes_accepted", stats.handshakes_accepted},
      {"requests_served", stats.requests_served},
      {"requests_made", stats.requests_made},
      {"requests_failed", stats.requests_failed},
      {"requests_paced", stats.requests_paced},
      {"lookups", stats.lookups},
      {"challenges", engine.sessions().open_challenges()},
      {"sessions", engine.sessions().size()},
      {"requests_in_flight", engine.requests().size()},
      {"table_peers", engine.table().responsive()},
      {"table_silent_peers", engine.table().size() - engine.table().responsive()},
      {"notices", notices != nullptr ? notices->size() : 0},
      {"store_healthy", runtime.core().store_healthy()},
  };
  for (size_t reason = 1; reason < dht::kDropNames.size(); ++reason) {
    counters["dropped_packets." + std::string(dht::kDropNames[reason])] = stats.drops[reason];
  }
  for (const auto& [name, count] : sends.errors()) counters["send_errors." + name] = count;
  if (const dht::Pool& pool = engine.pool(); pool.active()) {
    counters["pool.kept"] = pool.size();
    counters["pool.served"] = pool.CountListed();
    counters["pool.capacity"] = pool.capacity();
    counters["pool.established"] = pool.CountEstablished();
    const dht::RecentReplies::Shares replies = pool.ReplyShares();
    counters["pool.recent_places"] = replies.places;
    for (const auto& [family, crowd] : {std::pair("pool.largest_prefix.", pool.LargestPrefix()),
                                        std::pair("pool.most_served_prefix.", replies.largest)}) {
      if (crowd.size == 0) continue;
      counters[family + wire::AddressKey::PrefixAsSubnet(crowd.prefix).ToString()] = crowd.size;
    }
    for (int group = 0; group < 8; ++group) {
      counters["pool.group" + std::to_string(group)] = pool.CountListed(1 << group);
    }
  }
  if (dht::discv4::Service* discv4 = runtime.core().discv4()) {
    const dht::discv4::Counts& counts = discv4->counts();
    counters["discv4.table_peers"] = discv4->table().responsive();
    counters["discv4.table_silent_peers"] = discv4->table().size() - discv4->table().responsive();
    uint64_t& preferred = counters["discv4.preferred_peers"];
    discv4->table().ForEach([&](const auto& entry) {
      preferred += entry.contact.preference != dht::Neighbour::Preference::kNone;
    });
    counters["discv4.proofs"] = discv4->proofs();
    counters["discv4.received_packets"] = counts.received;
    counters["discv4.requests_served"] = counts.served;
    for (size_t reason = 0; reason < counts.refusals.size(); ++reason) {
      counters["discv4.dropped_packets." + std::string(dht::discv4::kRefusalNames[reason])] =
          counts.refusals[reason];
    }
  }
  if (runtime.monitor) {
    const dht::UptimeTracker& uptime = runtime.monitor->uptime();
    counters["monitor.live"] = uptime.live();
    counters["monitor.lag_ms"] = uptime.lag() / std::chrono::milliseconds(1);
    counters["monitor.cut_off"] = uptime.cut_off() ? 1 : 0;
  }
  if (const auto* crawler = runtime.monitor ? runtime.monitor->crawler() : runtime.crawler.get()) {
    const dht::CrawledNodes& crawled = crawler->crawled();
    counters["crawl.found"] = crawled.nodes().size();
    counters["crawl.answered"] = crawled.count(CrawlState::kAnswered);
    counters["crawl.queued"] = crawler->unfinished();
  }
  return counters;
}

}  // namespace

std::map<std::string, uint64_t> Node::Counters() const {
  std::map<std::string, uint64_t> counters;
  runtime_->Call([&] { counters = CountersOf(*runtime_); });
  return counters;
}

}  // namespace kadgate
