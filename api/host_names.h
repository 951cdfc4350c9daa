// The addresses of a host that a URL names.

#ifndef KADGATE_API_HOST_NAMES_H_
#define KADGATE_API_HOST_NAMES_H_

#include "dht/url/request.h"

struct uv_loop_s;

namespace kadgate::api {

// Asks `server`, or the system's, for the families that the node can send to. The first three
// outlive it.
dht::NameResolver ResolverOn(uv_loop_s* loop, dht::Scheduler& scheduler, const dht::Config& config,
                             const std::string& server);

}  // namespace kadgate::api

#endif  // KADGATE_API_HOST_NAMES_H_
