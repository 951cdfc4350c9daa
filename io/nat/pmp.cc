// NAT-PMP (RFC 6886), through libnatpmp.

#include "io/nat/router.h"

#ifndef KADGATE_HAVE_PMP

kadgate::io::RouterFinder kadgate::io::PmpFinder() { return nullptr; }

#else

#include <natpmp.h>
#include <poll.h>

#include <algorithm>

namespace kadgate::io {
namespace {

// The library would go on for two minutes. These take under two seconds.
constexpr int kMaxTries = 3;

// Each request has a socket of its own, so that it goes to whatever the gateway is now.
template <typename Send>
absl::StatusOr<natpmpresp_t> Ask(int type, const Send& send) {
  natpmp_t session{.s = -1};
  natpmpresp_t response{};
  int result = initnatpmp(&session, 0, 0);
  if (result == 0) result = send(&session) >= 0 ? NATPMP_TRYAGAIN : NATPMP_ERR_SENDERR;
  // A bound on the turns too, since stray datagrams use up no try.
  for (int turn = 0; result == NATPMP_TRYAGAIN && session.try_number <= kMaxTries && turn < 64;
       ++turn) {
    timeval wait{};
    getnatpmprequesttimeout(&session, &wait);
    pollfd socket{.fd = session.s, .events = POLLIN};
    poll(&socket, 1, std::max<int>(0, wait.tv_sec * 1000 + wait.tv_usec / 1000 + 1));
    result = readnatpmpresponseorretry(&session, &response);
  }
  if (session.s >= 0) closenatpmp(&session);
  if (result == 0 && response.type == type) return response;
  if (result == NATPMP_ERR_CANNOTGETGATEWAY)
    return absl::UnavailableError("this host has no IPv4 gateway");
  if (result == NATPMP_ERR_NOTAUTHORIZED || result == NATPMP_ERR_OUTOFRESOURCES) {
    return absl::UnavailableError("the router refused the mapping");
  }
  if (result == NATPMP_ERR_NETWORKFAILURE)
    return absl::UnavailableError("the router has no outer address");
  return absl::UnavailableError("the gateway does not answer NAT-PMP");
}

class PmpRouter final : public Router {
 public:
  const char* protocol() const override { return "NAT-PMP"; }

  absl::StatusOr<IpAddress> OuterIp() override {
    const auto response = Ask(NATPMP_RESPTYPE_PUBLICADDRESS, sendpublicaddressrequest);
    if (!response.ok()) return response.status();
    const in_addr& ip = response->pnu.publicaddress.addr;
    return IpAddress::FromBytes({reinterpret_cast<const uint8_t*>(&ip), sizeof ip}).value();
  }

  absl::StatusOr<Lease> Map(const PortMapping& mapping) override {
    auto lease = Request(mapping, mapping.outer != 0 ? mapping.outer : mapping.inner,
                         kMappingLifetime.count());
    if (!lease.ok() || (lease->outer != 0 && lease->left.count() > 0)) return lease;
    return absl::NotFoundError("the router refused the mapping");
  }

  void Unmap(const PortMapping& mapping) override { Request(mapping, 0, 0).IgnoreError(); }

 private:
  static absl::StatusOr<Lease> Request(const PortMapping& mapping, uint16_t outer,
                                       uint32_t seconds) {
    const int type = mapping.tcp ? NATPMP_RESPTYPE_TCPPORTMAPPING : NATPMP_RESPTYPE_UDPPORTMAPPING;
    const auto response = Ask(type, [&](natpmp_t* session) {
      return sendnewportmappingrequest(session,
                                       mapping.tcp ? NATPMP_PROTOCOL_TCP : NATPMP_PROTOCOL_UDP,
                                       mapping.inner, outer, seconds);
    });
    if (!response.ok()) return response.status();
    // The router may grant less time than was asked for.
    const auto& granted = response->pnu.newportmapping;
    return Lease{granted.mappedpublicport, std::chrono::seconds(granted.lifetime)};
  }
};

}  // namespace

RouterFinder PmpFinder() {
  return []() -> absl::StatusOr<std::unique_ptr<Router> > {
    auto router = std::make_unique<PmpRouter>();
    if (const auto ip = router->OuterIp(); !ip.ok()) return ip.status();
    return router;
  };
}

}  // namespace kadgate::io

#endif
