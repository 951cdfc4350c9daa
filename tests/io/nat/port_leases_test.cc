// Leases in virtual time, from routers that fail as each test says. tests/lab has a real router.

#include "io/nat/port_leases.h"

#include <gtest/gtest.h>

#include <map>
#include <set>

namespace kadgate::io {
namespace {

using std::chrono::hours;
using std::chrono::minutes;
using std::chrono::seconds;
using Ports = std::vector<uint16_t>;

IpAddress Ip(std::string_view text) { return IpAddress::Parse(text).value(); }

// What one protocol's daemon in the router does.
struct Daemon {
  const char* protocol;
  uint16_t shift;  // From an inner port to the outer one that it grants.
  bool silent = false;
  IpAddress ip = Ip("203.0.113.7");
  seconds lifetime = kMappingLifetime;
  bool permanent = false;
  std::map<uint16_t, absl::Status> errors;  // By inner port.
  std::set<uint16_t> mapped;                // Outer ports.
  int searches = 0;
};

class FakeRouter final : public Router {
 public:
  explicit FakeRouter(Daemon& daemon) : daemon_(daemon) {}

  const char* protocol() const override { return daemon_.protocol; }

  absl::StatusOr<IpAddress> OuterIp() override {
    if (daemon_.silent) return absl::UnavailableError("no answer");
    return daemon_.ip;
  }

  absl::StatusOr<Lease> Map(const PortMapping& mapping) override {
    if (daemon_.errors.contains(mapping.inner)) return daemon_.errors[mapping.inner];
    const auto outer = static_cast<uint16_t>(mapping.inner + daemon_.shift);
    daemon_.mapped.insert(outer);
    return Lease{outer, daemon_.lifetime, daemon_.permanent};
  }

  void Unmap(const PortMapping& mapping) override { daemon_.mapped.erase(mapping.outer); }

 private:
  Daemon& daemon_;
};

RouterFinder FinderOf(Daemon& daemon) {
  return [&daemon]() -> absl::StatusOr<std::unique_ptr<Router>> {
    ++daemon.searches;
    if (daemon.silent) return absl::UnavailableError("not found");
    return std::make_unique<FakeRouter>(daemon);
  };
}

class Leases : public testing::Test {
 protected:
  // Runs each round that is due in that time, and returns the outer ports of the last report.
  Ports After(LeaseClock::duration time) {
    const LeaseClock::time_point end = now_ + time;
    for (; next_round_ <= end; next_round_ += leases_.TimeToNextRound()) {
      now_ = next_round_;
      report_ = leases_.Round();
      ++rounds_;
    }
    now_ = end;
    Ports ports;
    for (const PortMapping& each : report_.mappings) ports.push_back(each.outer);
    EXPECT_EQ(report_.outer_ip.has_value(), !ports.empty());
    return ports;
  }

  const Ports kBoth = {19000, 19002};
  const absl::Status kRefused = absl::UnavailableError("refused");
  Daemon pmp_{.protocol = "NAT-PMP", .shift = 10000};
  Daemon upnp_{.protocol = "UPnP", .shift = 20000, .silent = true};
  IpAddress own_ip_ = Ip("192.0.2.2");
  LeaseClock::time_point now_;
  LeaseClock::time_point next_round_;
  int rounds_ = 0;
  PortLeases::Report report_;
  PortLeases leases_{{FinderOf(pmp_), FinderOf(upnp_)},
                     {{.inner = 9000}, {.tcp = true, .inner = 9002}},
                     {.now = [this] { return now_; },
                      .address = [this] { return own_ip_; },
                      .stopping = [] { return false; }}};
};

TEST_F(Leases, AGrantOutlastsASilentRouterUntilItsLeaseEndsAndReturnsWithTheRouter) {
  ASSERT_EQ(After(hours(1)), kBoth);
  EXPECT_EQ(report_.problem, "");
  pmp_.silent = true;
  EXPECT_EQ(After(seconds(15)), kBoth);
  EXPECT_EQ(report_.problem, "not found");
  EXPECT_EQ(After(kMappingLifetime - seconds(16)), kBoth);
  EXPECT_EQ(report_.outer_ip, pmp_.ip);
  EXPECT_EQ(After(seconds(2)), Ports{});
  pmp_.silent = false;
  EXPECT_EQ(After(minutes(1)), kBoth);
  EXPECT_EQ(report_.problem, "");
}

TEST_F(Leases, AGrantOutlastsARefusalAndAMissingOuterAddress) {
  After({});
  pmp_.errors[9000] = kRefused;
  EXPECT_EQ(After(seconds(15)), kBoth);
  EXPECT_EQ(report_.problem, "NAT-PMP: port 9000: refused");
  pmp_.ip = Ip("0.0.0.0");
  EXPECT_EQ(After(minutes(5)), kBoth);
  EXPECT_EQ(report_.outer_ip, Ip("203.0.113.7"));
}

TEST_F(Leases, ANewOuterAddressIsReportedEvenIfTheRenewalFails) {
  After({});
  pmp_.errors[9000] = kRefused;
  pmp_.ip = Ip("203.0.113.8");
  EXPECT_EQ(After(seconds(15)), kBoth);
  EXPECT_EQ(report_.outer_ip, pmp_.ip);
}

TEST_F(Leases, AGatesPortHasALeaseOfItsOwn) {
  After({});
  pmp_.errors[9002] = kRefused;
  EXPECT_EQ(After(minutes(19)), kBoth);
  EXPECT_EQ(report_.problem, "port 9002: refused");
  EXPECT_EQ(After(seconds(61)), (Ports{19000, 0}));
}

TEST_F(Leases, AShortLeaseIsRenewedInTimeAndEndsWhenTheRouterSaidItWould) {
  pmp_.lifetime = seconds(10);
  After({});
  EXPECT_EQ(leases_.TimeToNextRound(), seconds(5));
  pmp_.silent = true;
  EXPECT_EQ(After(seconds(9)), kBoth);
  EXPECT_EQ(After(seconds(2)), Ports{});
}

TEST_F(Leases, AGrantEndsAtOnceWhenTheRouterSaysThatTheMappingIsGone) {
  After({});
  pmp_.errors[9000] = absl::NotFoundError("refused");
  EXPECT_EQ(After(seconds(15)), Ports{});
}

TEST_F(Leases, AGrantDoesNotFollowTheHostToAnotherAddress) {
  After({});
  own_ip_ = Ip("192.0.2.3");
  EXPECT_EQ(After(seconds(15)), kBoth);
  EXPECT_EQ(pmp_.searches, 2);
  own_ip_ = Ip("198.51.100.2");
  pmp_.silent = true;
  EXPECT_EQ(After(seconds(15)), Ports{});
}

TEST_F(Leases, AnExitAfterFailedRoundsUnmapsEveryPort) {
  After({});
  pmp_.silent = true;
  After(minutes(5));
  ASSERT_EQ(pmp_.mapped.size(), 2);
  leases_.Release();
  EXPECT_TRUE(pmp_.mapped.empty());
}

TEST_F(Leases, AnExitUnmapsAPermanentMappingHoweverLateAndLeavesALapsedOneAlone) {
  pmp_.permanent = true;
  After({});
  pmp_.permanent = false;
  pmp_.errors[9002] = kRefused;
  After(seconds(15));
  pmp_.silent = true;
  EXPECT_EQ(After(hours(24)), Ports{});
  leases_.Release();
  EXPECT_EQ(pmp_.mapped, std::set<uint16_t>{19000});
}

TEST_F(Leases, AnotherProtocolTakesOverOnlyAfterSeveralFailuresAndAnExitUnmapsBoth) {
  upnp_.silent = false;
  After({});
  pmp_.silent = true;
  EXPECT_EQ(After(seconds(20)), kBoth);
  EXPECT_EQ(After(seconds(20)), (Ports{29000, 29002}));
  EXPECT_EQ(report_.protocol, "UPnP");
  EXPECT_EQ(report_.problem, "");
  pmp_.silent = false;
  upnp_.silent = true;
  EXPECT_EQ(After(seconds(10)), (Ports{29000, 29002}));
  leases_.Release();
  EXPECT_TRUE(pmp_.mapped.empty());
  EXPECT_TRUE(upnp_.mapped.empty());
}

TEST_F(Leases, WithNoRouterBothProtocolsAreTriedAtOnceAndThenOnceAMinute) {
  pmp_.silent = true;
  EXPECT_EQ(After({}), Ports{});
  EXPECT_EQ(report_.problem, "not found; not found");
  After(minutes(2));
  rounds_ = 0;
  After(hours(2));
  EXPECT_EQ(rounds_, 120);
}

}  // namespace
}  // namespace kadgate::io
