// Reads a DNS node list (EIP-1459). To join a network through one, see NodeOptions::dns_lists.

#ifndef KADGATE_DNS_LIST_H_
#define KADGATE_DNS_LIST_H_

#include "kadgate/options.h"

namespace kadgate {

struct DnsListOptions {
  DnsOptions dns;
  bool follow_links = true;

  // Stops at about this many records of each list, from random branches. 0 reads them all.
  size_t enough = 0;

  LogCallback log;
};

struct KADGATE_EXPORT DnsList {
  // Fetches and verifies the list at "enrtree://KEY@DOMAIN", and blocks until that is done. An
  // error is about the URL, the options or the state file; what DNS did wrong is in `failures`.
  KADGATE_LAYOUT static absl::StatusOr<DnsList> Read(const std::string& url,
                                                     const DnsListOptions& options = {});

  std::vector<Record> records;  // The newest of each node, by ID.

  // One for each list, this or a linked one, that could not be read in full (Unavailable) or did
  // not pass its checks (PermissionDenied). The part of a list that could be read is in `records`.
  std::vector<absl::Status> failures;
};

}  // namespace kadgate

#endif  // KADGATE_DNS_LIST_H_
