// UPnP's Internet Gateway Device, through miniupnpc.

#include "io/nat/router.h"

#ifndef KADGATE_HAVE_UPNP

kadgate::io::RouterFinder kadgate::io::UpnpFinder() { return nullptr; }

#else

#include <miniupnpc/miniupnpc.h>
#include <miniupnpc/upnpcommands.h>
#include <miniupnpc/upnperrors.h>

#include <map>

#include "absl/strings/str_cat.h"
#include "crypto/random.h"

namespace kadgate::io {
namespace {

constexpr int kDiscoveryMs = 1500;
constexpr int kMaxPortsTried = 8;
constexpr int kNoSuchEntry = 714;
constexpr int kConflict = 718;
constexpr int kOnlyPermanentLeases = 725;

absl::Status Failure(const char* what, int code,
                     absl::StatusCode kind = absl::StatusCode::kUnavailable) {
  const char* name = strupnperror(code);
  return {kind, absl::StrCat(what, ": ", name != nullptr ? name : "error", " (", code, ")")};
}

class UpnpRouter final : public Router {
 public:
  UpnpRouter() = default;
  UpnpRouter(const UpnpRouter&) = delete;
  UpnpRouter& operator=(const UpnpRouter&) = delete;
  ~UpnpRouter() override { FreeUPNPUrls(&urls_); }

  bool Find() {
    int error = 0;
    UPNPDev* devices = upnpDiscover(kDiscoveryMs, nullptr, nullptr, 0, 0, 2, &error);
    if (devices == nullptr) return false;
      // 2 is a router with a private outer address, which is still worth a mapping.
#if MINIUPNPC_API_VERSION >= 18
    const int kind =
        UPNP_GetValidIGD(devices, &urls_, &data_, own_.data(), own_.size(), nullptr, 0);
#else
    const int kind = UPNP_GetValidIGD(devices, &urls_, &data_, own_.data(), own_.size());
#endif
    freeUPNPDevlist(devices);
    return kind == 1 || kind == 2;
  }

  const char* protocol() const override { return "UPnP"; }

  absl::StatusOr<IpAddress> OuterIp() override {
    Text text{};
    const int code = UPNP_GetExternalIPAddress(urls_.controlURL, service(), text.data());
    if (code != UPNPCOMMAND_SUCCESS) return Failure("the router did not give its address", code);
    if (const auto ip = IpAddress::Parse(text.data())) return *ip;
    return absl::UnavailableError("the router has no outer address");
  }

  // Some routers write each new mapping to flash, so one that is in place is left alone.
  absl::StatusOr<Lease> Map(const PortMapping& mapping) override {
    PortMapping wanted = mapping;
    if (wanted.outer == 0) wanted.outer = wanted.inner;
    const LeaseClock::time_point now = LeaseClock::now();
    LeaseClock::time_point& end = lease_ends_[{mapping.tcp, mapping.inner}];
    Entry entry = Look(wanted);
    if (entry == Entry::kOurs && end - now > kMappingLifetime / 2) {
      return Lease{wanted.outer, end - now, permanent_};
    }
    int code = Add(wanted);
    // Some take a renewal for a conflict. The first look may have gone unanswered.
    if (code == kConflict && entry == Entry::kUnknown) entry = Look(wanted);
    if (code == kConflict && entry == Entry::kOurs) {
      Unmap(wanted);
      code = Add(wanted);
      if (code != UPNPCOMMAND_SUCCESS) entry = Look(wanted);
    }
    for (int tried = 1; code == kConflict && tried < kMaxPortsTried; ++tried) {
      wanted.outer = static_cast<uint16_t>(10000 + random_.Below(50000));
      code = Add(wanted);
    }
    if (code != UPNPCOMMAND_SUCCESS) {
      return Failure(
          "the router refused the mapping", code,
          entry == Entry::kNotOurs ? absl::StatusCode::kNotFound : absl::StatusCode::kUnavailable);
    }
    end = now + kMappingLifetime;
    return Lease{wanted.outer, kMappingLifetime, permanent_};
  }

  // After a restart of the router, the port may be another host's.
  void Unmap(const PortMapping& mapping) override {
    if (Look(mapping) != Entry::kOurs) return;
    UPNP_DeletePortMapping(urls_.controlURL, service(), std::to_string(mapping.outer).c_str(),
                           TransportOf(mapping), nullptr);
  }

 private:
  using Text = std::array<char, 128>;  // The library writes up to 80 bytes.

  // What the router says of an outer port.
  enum class Entry : uint8_t { kOurs, kNotOurs, kUnknown };

  static const char* TransportOf(const PortMapping& mapping) { return mapping.tcp ? "TCP" : "UDP"; }
  const char* service() const { return data_.first.servicetype; }

  Entry Look(const PortMapping& mapping) const {
    Text host{};
    Text port{};
    const int code = UPNP_GetSpecificPortMappingEntry(
        urls_.controlURL, service(), std::to_string(mapping.outer).c_str(), TransportOf(mapping),
        nullptr, host.data(), port.data(), nullptr, nullptr, nullptr);
    if (code == kNoSuchEntry) return Entry::kNotOurs;
    if (code != UPNPCOMMAND_SUCCESS) return Entry::kUnknown;
    const bool ours = std::string_view(host.data()) == own_.data() &&
                      port.data() == std::to_string(mapping.inner);
    return ours ? Entry::kOurs : Entry::kNotOurs;
  }

  int Add(const PortMapping& mapping) {
    const auto add = [&](int64_t seconds) {
      return UPNP_AddPortMapping(urls_.controlURL, service(), std::to_string(mapping.outer).c_str(),
                                 std::to_string(mapping.inner).c_str(), own_.data(), "kadgate",
                                 TransportOf(mapping), nullptr, std::to_string(seconds).c_str());
    };
    const int code = add(kMappingLifetime.count());
    if (code != kOnlyPermanentLeases) return code;
    permanent_ = true;
    return add(0);
  }

  UPNPUrls urls_{};
  IGDdatas data_{};
  Text own_{};  // Our address, as the router sees it.
  std::map<std::pair<bool, uint16_t>, LeaseClock::time_point> lease_ends_;
  bool permanent_ = false;  // The router grants no other kind of lease.
  crypto::SystemRandom random_;
};

}  // namespace

RouterFinder UpnpFinder() {
  return []() -> absl::StatusOr<std::unique_ptr<Router> > {
    auto router = std::make_unique<UpnpRouter>();
    if (router->Find()) return router;
    return absl::UnavailableError("no router answers UPnP");
  };
}

}  // namespace kadgate::io

#endif
