#include "tools/survey/identifier.h"

#include "absl/strings/str_cat.h"
#include "tools/output.h"
#include "wire/record.h"
#include "wire/scope.h"

namespace kadgate::tools {
namespace {

// A quarter of the descriptors that a process usually has.
constexpr size_t kMaxCalls = 256;

// A probe is about ten packets of ours, so calls add as many again as the crawl's rate.
constexpr int kPacketsInACall = 10;
constexpr int kDefaultRate = 500;
constexpr int kDefaultLoopbackRate = 10'000;

// With one call at a time, a host gets no more packets a second than from the crawl.
constexpr uint64_t kHostRestMs = 2000;

// Ten minutes' worth. IDs cost nothing, so one host could make its queue grow for ever.
constexpr size_t kMaxPendingForAHost = 300;

bool IsLoopback(const Endpoint& endpoint) {
  return wire::ScopeOf(endpoint.ip) == wire::Scope::kLoopback;
}

}  // namespace

Identifier::Identifier(uv_loop_t* loop, int rate, std::vector<Endpoint> listening, Done done)
    : loop_(loop),
      rate_(rate),
      listening_(std::move(listening)),
      done_(std::move(done)),
      pump_(loop, [this] { Pump(); }) {}

bool Identifier::Ask(const Record& record, const IpAddress& answered_at) {
  const auto port = wire::FindTcpPort(record.encoded(), answered_at.is_v4());
  if (!port || *port <= wire::kHighestServicePort) return false;
  const Endpoint endpoint{answered_at, *port};
  const auto [host, is_new] = hosts_.try_emplace(wire::PacedAs(endpoint));
  if (host->second.size() >= kMaxPendingForAHost) return false;
  host->second.push_back({record, endpoint});
  if (is_new) ready_.push_back(host);
  ++unfinished_;
  pump_.Start(0);
  return true;
}

void Identifier::Pump() {
  const uint64_t now = uv_now(loop_);
  for (; !resting_.empty() && resting_.front().first <= now; resting_.pop_front()) {
    const Hosts::iterator host = resting_.front().second;
    host->second.empty() ? void(hosts_.erase(host)) : ready_.push_back(host);
  }
  const auto has_work = [&] { return !ready_.empty() && calls_.size() < kMaxCalls; };
  if (has_work() && next_call_ms_ <= now) {
    const Hosts::iterator host = ready_.front();
    ready_.pop_front();
    const int rate = rate_ != 0                ? rate_
                     : IsLoopback(host->first) ? kDefaultLoopbackRate
                                               : kDefaultRate;
    next_call_ms_ = now + (1000 * kPacketsInACall + rate - 1) / rate;
    Dial(host);
  }
  uint64_t wake = has_work() ? next_call_ms_ : UINT64_MAX;
  if (!resting_.empty()) wake = std::min(wake, resting_.front().first);
  if (wake != UINT64_MAX) pump_.Start(std::max(wake, now) - now);
}

void Identifier::Dial(Hosts::iterator host) {
  PendingProbe& pending = host->second.front();
  const auto source = std::ranges::find_if(listening_, [&](const Endpoint& each) {
    return each.ip.is_v4() == pending.endpoint.ip.is_v4() &&
           wire::ScopeOf(each.ip) != wire::Scope::kUnusable;
  });
  auto socket = io::Socket::Connect(true, pending.endpoint,
                                    source != listening_.end() ? &source->ip : nullptr);
  if (!socket.ok()) return Finish(host, socket.status(), false);
  const ethereum::NameProtocol protocol =
      ethereum::NameProtocolsOf(pending.record)[pending.protocols_tried++];
  calls_[host->first] = std::make_unique<Call>(
      loop_, *std::move(socket), ethereum::BeginNameProbe(protocol, pending.record, random_),
      [this, host] {
        const std::unique_ptr<Call> call = std::move(calls_.extract(host->first).mapped());
        const ethereum::ClientNameProbe& probe = call->probe();
        absl::StatusOr<std::string> name = absl::UnavailableError(probe.fault());
        if (probe.name()) name = *probe.name();
        pump_.Start(0);
        Finish(host, name, call->connected() && !probe.secured());
      });
}

void Identifier::Finish(Hosts::iterator host, const absl::StatusOr<std::string>& name,
                        bool may_speak_another) {
  resting_.emplace_back(uv_now(loop_) + kHostRestMs, host);
  std::list<PendingProbe>& waiting = host->second;
  const Record record = waiting.front().record;
  if (!name.ok() && may_speak_another &&
      waiting.front().protocols_tried < ethereum::NameProtocolsOf(record).size()) {
    return;
  }
  waiting.pop_front();
  --unfinished_;
  if (!name.ok()) {
    Log(LogLevel::kDebug, absl::StrCat("no name from ", record.id().ToString().substr(0, 16), ": ",
                                       name.status().message()));
  }
  done_(record, name);
}

}  // namespace kadgate::tools
