// NodeOptions::dns_lists at work: the engine's seeds, with a real resolver, the state file and the
// log.

#ifndef KADGATE_API_DNS_LISTS_H_
#define KADGATE_API_DNS_LISTS_H_

#include "dht/dns_seeds.h"
#include "kadgate/options.h"

struct uv_loop_s;

namespace kadgate::api {

// Null if there are no lists. `on_read` follows each reading of them.
absl::StatusOr<std::unique_ptr<dht::DnsSeeds>> FollowDnsLists(const NodeOptions& options,
                                                              uv_loop_s* loop, dht::Engine& engine,
                                                              std::function<void()> on_read);

}  // namespace kadgate::api

#endif  // KADGATE_API_DNS_LISTS_H_
