#include "tools/http/pool_pages.h"

#include "tools/http/snapshot.h"

namespace kadgate::tools::http {

std::string PoolPages::Json(std::string_view path) {
  constexpr std::string_view kAfter = "/pool/after/";
  const auto after =
      path.starts_with(kAfter) ? NodeId::Parse(path.substr(kAfter.size())) : std::nullopt;
  if (!after && path != "/pool") return "";
  if (!entries_ && !subject_.node.Counters().contains("pool.kept")) return "";
  if (!entries_) reuse_.Charge([this] { Copy(); });

  const auto id_of = [](const Entry& entry) { return entry.record.id(); };
  const auto first =
      after ? std::ranges::upper_bound(*entries_, *after, {}, id_of) : entries_->begin();
  const std::span rest(first, entries_->end());
  const std::span page = rest.first(std::min(rest.size(), kPageSize));
  const ForkReader forks(subject_.serving.chain(), UnixMsNow());
  // Only new work is charged, or a busy client could keep an old copy for ever.
  if (std::ranges::any_of(page, &std::string::empty, &Entry::json)) {
    reuse_.Charge([&] {
      for (Entry& entry : page) {
        if (!entry.json.empty()) continue;
        entry.json = PeerJson(Peer::Of(subject_.node, entry.record), forks);
        entry.json.shrink_to_fit();
      }
    });
  }
  expiry_.Start(reuse_.left().count());

  std::vector<std::string> peers;
  std::ranges::transform(page, std::back_inserter(peers), &Entry::json);
  const bool last = page.size() == rest.size();
  return PoolJson(entries_->size(), peers,
                  last ? "" : std::string(kAfter) + id_of(page.back()).ToString());
}

void PoolPages::Copy() {
  const std::vector<Record> pool = subject_.node.PoolPeers();
  entries_.emplace().reserve(pool.size());
  for (Record& record : FirstById(pool, pool.size())) entries_->push_back({std::move(record), ""});
}

}  // namespace kadgate::tools::http
