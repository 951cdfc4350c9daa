#include "dht/crawl/table_sample.h"

#include "dht/crawl/crawled_nodes.h"

namespace kadgate::dht {

void TableSample::Settle() {
  std::ranges::sort(entries_);
  entries_.erase(std::ranges::unique(entries_).begin(), entries_.end());
  std::erase_if(entries_, [this](const CrawledNode* entry) {
    checked_ += entry->state == NodeState::kAnswered || entry->state == NodeState::kSilent ? 1 : 0;
    silent_ += entry->state == NodeState::kSilent ? 1 : 0;
    return entry->state != NodeState::kPending;
  });
  entries_.shrink_to_fit();
}

}  // namespace kadgate::dht
