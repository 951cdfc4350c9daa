#include "io/nat/port_leases.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "wire/scope.h"

namespace kadgate::io {
namespace {

using std::chrono::seconds;

// A router that has restarted has forgotten us, and says so only when asked.
constexpr seconds kCheckInterval(15);

constexpr seconds kFirstRetry(2);
constexpr seconds kLongestRetry(60);
constexpr seconds kShortestWait(1);

// Another protocol may find our port taken by our own lease, and grant a different one. So it waits
// for this many failed rounds, unless that lease is over.
constexpr int kFailuresBeforeOtherProtocol = 3;

}  // namespace

PortLeases::PortLeases(std::vector<RouterFinder> finders, std::vector<PortMapping> mappings,
                       Host host)
    : host_(std::move(host)), mappings_(std::move(mappings)) {
  for (RouterFinder& find : finders) {
    gateways_.emplace_back().find = std::move(find);
    gateways_.back().held.resize(mappings_.size());
  }
}

PortLeases::Report PortLeases::Round() {
  failures_ = Renew() ? 0 : failures_ + 1;
  const Gateway& gateway = gateways_.front();
  if (!Runs(gateway.held.front())) return {.problem = problem_};
  Report report{gateway.router->protocol(), gateway.outer_ip, mappings_, problem_};
  for (size_t i = 0; i < mappings_.size(); ++i) {
    report.mappings[i].outer = Runs(gateway.held[i]) ? gateway.held[i]->lease.outer : 0;
  }
  return report;
}

// Rounds come closer as a lease nears its end. That renews a short one in time, and reports the end
// of one that could not be renewed.
LeaseClock::duration PortLeases::TimeToNextRound() const {
  LeaseClock::duration wait = kCheckInterval;
  if (failures_ > 0) {
    wait = std::min(kFirstRetry * (1 << std::min(failures_ - 1, 16)), kLongestRetry);
  }
  for (const std::optional<Held>& held : gateways_.front().held) {
    if (Runs(held)) wait = std::min(wait, (held->end - host_.now()) / 2);
  }
  return std::max<LeaseClock::duration>(wait, kShortestWait);
}

void PortLeases::Release() {
  for (Gateway& gateway : gateways_) {
    for (size_t i = 0; i < mappings_.size(); ++i) {
      const std::optional<Held> held = std::exchange(gateway.held[i], std::nullopt);
      if (!held || (!held->lease.permanent && held->end <= host_.now())) continue;
      gateway.router->Unmap({mappings_[i].tcp, mappings_[i].inner, held->lease.outer});
    }
  }
}

// Returns whether a router confirmed the first mapping. One that fails is searched for anew, since
// it may have restarted on another port.
bool PortLeases::Renew() {
  const std::optional<IpAddress> last_ip = std::exchange(own_ip_, host_.address());
  problem_.clear();
  Gateway& last = gateways_.front();
  if (last.router && failures_ == 0 && own_ip_ == last_ip && MapAll(last)) return true;
  problem_.clear();
  for (auto gateway = gateways_.begin(); gateway != gateways_.end() && !host_.stopping();
       ++gateway) {
    if (auto found = gateway->find(); found.ok()) {
      gateway->router = *std::move(found);
      const std::string earlier = std::exchange(problem_, {});
      if (MapAll(*gateway)) {
        std::rotate(gateways_.begin(), gateway, gateway + 1);
        return true;
      }
      AddProblem(absl::StrCat(gateway->router->protocol(), ": ", std::exchange(problem_, earlier)));
    } else {
      AddProblem(std::string(found.status().message()));
    }
    if (Runs(last.held.front()) && failures_ < kFailuresBeforeOtherProtocol) break;
  }
  return false;
}

// Returns whether the first mapping was confirmed.
bool PortLeases::MapAll(Gateway& gateway) {
  auto ip = gateway.router->OuterIp();
  if (ip.ok() && (!ip->is_v4() || wire::ScopeOf(*ip) < wire::Scope::kLan)) {
    ip = absl::UnavailableError("the router has no outer address");
  }
  if (!ip.ok()) {
    AddProblem(std::string(ip.status().message()));
    return false;
  }
  gateway.outer_ip = *ip;
  for (size_t i = 0; i < mappings_.size(); ++i) {
    const LeaseClock::time_point asked = host_.now();
    const absl::StatusOr<Lease> lease = gateway.router->Map(mappings_[i]);
    if (lease.ok()) {
      mappings_[i].outer = lease->outer;
      gateway.held[i] = Held{*lease, asked + lease->left, own_ip_};
      continue;
    }
    if (absl::IsNotFound(lease.status())) gateway.held[i].reset();
    AddProblem(absl::StrCat("port ", mappings_[i].inner, ": ", lease.status().message()));
    if (i == 0) return false;
  }
  return true;
}

bool PortLeases::Runs(const std::optional<Held>& held) const {
  return held && host_.now() < held->end && held->own_ip == own_ip_;
}

void PortLeases::AddProblem(const std::string& problem) {
  absl::StrAppend(&problem_, problem_.empty() ? "" : "; ", problem);
}

}  // namespace kadgate::io
