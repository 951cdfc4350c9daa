// What has become of a node in a crawl.

#ifndef KADGATE_DHT_CRAWL_NODE_STATE_H_
#define KADGATE_DHT_CRAWL_NODE_STATE_H_

#include <array>
#include <cstdint>
#include <string_view>

namespace kadgate::dht {

enum class NodeState : uint8_t {
  kPending,  // To be asked, or asked again.
  kAnswered,
  kSilent,
  kRefused,     // By our gate.
  kUndialable,  // It has no address that we may use.
};

// These are in crawl files, and so may not change.
inline constexpr auto kNodeStateNames =
    std::to_array<std::string_view>({"pending", "answered", "silent", "refused", "undialable"});

inline std::string_view NameOf(NodeState state) {
  return kNodeStateNames[static_cast<size_t>(state)];
}

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_CRAWL_NODE_STATE_H_
