#include "dht/pool/recent_replies.h"

#include <map>

#include "wire/keyed_hash.h"

namespace kadgate::dht {
namespace {

constexpr size_t kRepliesForOneAsker = 8;
constexpr Duration kReplyCountsFor = std::chrono::hours(1);

}  // namespace

void RecentReplies::Note(const Contact& asker, std::span<const wire::Candidate> nodes, Time now) {
  if (nodes.empty()) return;  // Such as a request for our own record.
  const wire::AddressKey key(asker.endpoint.ip);
  const wire::KeyedHash hash;
  const size_t home = key.limited() ? hash(key.subnet()) : hash(asker.id());
  Reply& reply = replies_[(home + noted_++ % kRepliesForOneAsker) % kKept];
  reply.sent = now;
  reply.size = nodes.size();
  for (size_t i = 0; i < nodes.size(); ++i) reply.prefixes[i] = nodes[i].first.prefix();
}

RecentReplies::Shares RecentReplies::Count(Time now) const {
  Shares shares;
  std::map<uint32_t, size_t> places;
  for (const Reply& reply : replies_) {
    if (now - reply.sent > kReplyCountsFor) continue;
    shares.places += reply.size;
    for (const uint32_t prefix : std::span(reply.prefixes).first(reply.size)) {
      if (prefix != 0) shares.largest = std::max(shares.largest, {++places[prefix], prefix});
    }
  }
  return shares;
}

}  // namespace kadgate::dht
