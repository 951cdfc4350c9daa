// One DNS question through c-ares, whose interface for it changed in version 1.28. For resolver.cc.

#ifndef KADGATE_IO_DNS_QUERY_H_
#define KADGATE_IO_DNS_QUERY_H_

#include <ares.h>

#include "io/resolver.h"

struct hostent;

namespace kadgate::io {

// Only the list for the type that was asked is filled.
struct DnsAnswer {
  std::vector<Bytes> addresses;
  std::vector<ServiceRecord> services;
  std::vector<std::string> texts;
};

// `done` gets a c-ares status, perhaps from within this call. It is not called if the channel is
// destroyed first. With `search`, the system's search domains are tried too.
void AskDns(ares_channel channel, const std::string& name, int type, bool search,
            std::function<void(int status, DnsAnswer)> done);

// Frees `host`.
std::vector<Bytes> TakeAddresses(hostent* host);

}  // namespace kadgate::io

#endif  // KADGATE_IO_DNS_QUERY_H_
