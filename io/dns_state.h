// The file that remembers the sequence numbers of DNS lists. docs/dns-lists.md has its format.

#ifndef KADGATE_IO_DNS_STATE_H_
#define KADGATE_IO_DNS_STATE_H_

#include "dht/dns_list.h"

namespace kadgate::io {

// No path, or no file, gives no versions.
absl::StatusOr<dht::ListVersions> LoadVersions(const std::string& path);
absl::Status SaveVersions(const std::string& path, const dht::ListVersions& versions);

}  // namespace kadgate::io

#endif  // KADGATE_IO_DNS_STATE_H_
