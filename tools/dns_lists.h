// The flags for DNS node lists, and the lists among --bootnodes.

#ifndef KADGATE_TOOLS_DNS_LISTS_H_
#define KADGATE_TOOLS_DNS_LISTS_H_

#include "kadgate/dns_list.h"
#include "tools/command_line.h"
#include "tools/record_input.h"

namespace kadgate::tools {

struct DnsFlags : DnsOptions {
  void Declare(Command& command);
};

// Adds a sample of each list to `bootnodes`. A list that fails is a warning, unless that leaves the
// node with nobody to start from.
absl::Status AddBootnodeLists(const std::vector<std::string>& urls, const DnsFlags& flags,
                              RecordList& bootnodes);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_DNS_LISTS_H_
