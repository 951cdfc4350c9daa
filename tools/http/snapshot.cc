#include "tools/http/snapshot.h"

#include "api/runtime.h"

namespace kadgate::tools::http {

Snapshot Snapshot::Of(Node& node, std::chrono::system_clock::time_point started) {
  api::Core& core = api::Runtime::CoreOf(node);
  dht::Engine& engine = core.engine();
  Snapshot snapshot{.record = node.record(),
                    .started = started,
                    .listening = node.listening(),
                    .store_healthy = core.store_healthy(),
                    .stats = engine.stats(),
                    .peers = engine.table().size(),
                    .sessions = engine.sessions().size(),
                    .challenges = engine.sessions().open_challenges(),
                    .requests_in_flight = engine.requests().size(),
                    .gated = !engine.gate().is_open(),
                    .gate = node.gate_status(),
                    .topics = node.topic_status()};
  size_t left = snapshot.peers;
  for (int distance = wire::kMaxDistance; distance > 0 && left > 0; --distance) {
    Bucket& bucket = snapshot.buckets.emplace_back(
        Bucket{distance, {}, engine.table().replacements(distance).size()});
    for (const auto& entry : engine.table().bucket(distance))
      bucket.entries.push_back(entry.contact);
    left -= bucket.entries.size();
  }
  return snapshot;
}

}  // namespace kadgate::tools::http
