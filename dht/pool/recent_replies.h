// Which prefixes the pool's recent replies have named, for the operator.

#ifndef KADGATE_DHT_POOL_RECENT_REPLIES_H_
#define KADGATE_DHT_POOL_RECENT_REPLIES_H_

#include "dht/pool/prefixes.h"

namespace kadgate::dht {

// A few replies are kept for each asking subnet, so that no asker can set the figures.
class RecentReplies {
 public:
  struct Shares {
    size_t places = 0;
    Prefixes::Crowd largest;
  };

  // Until this is called it takes no memory, and may not be given a reply.
  void Enable() { replies_.resize(kKept); }

  // It allocates nothing.
  void Note(const Contact& asker, std::span<const wire::Candidate> nodes, Time now);

  Shares Count(Time now) const;

 private:
  static constexpr size_t kKept = 256;

  struct Reply {
    Time sent;
    uint8_t size = 0;
    std::array<uint32_t, wire::Selection::kMostPlaces> prefixes;
  };

  std::vector<Reply> replies_;
  size_t noted_ = 0;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_POOL_RECENT_REPLIES_H_
