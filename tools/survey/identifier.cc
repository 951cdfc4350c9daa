#include "tools/survey/identifier.h"

#include "absl/strings/str_cat.h"
#include "tools/output.h"
#include "tools/survey/identify_key.h"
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

bool IsLoopback(const Endpoint& endpoint) {
  return wire::ScopeOf(endpoint.ip) == wire::Scope::kLoopback;
}

}  // namespace

Identifier::Identifier(uv_loop_t* loop, int rate, std::vector<Endpoint> listening,
                       size_t most_of_a_host, Done done)
    : loop_(loop),
      rate_(rate),
      listening_(std::move(listening)),
      most_of_a_host_(most_of_a_host),
      done_(std::move(done)),
      identity_(LoadIdentifyKey()),
      pump_(loop, [this] { Pump(); }) {}

bool Identifier::Ask(const Record& record, const IpAddress& answered_at) {
  const auto port = wire::FindTcpPort(record.encoded(), answered_at.is_v4());
  if (!port || *port <= wire::kHighestServicePort) return false;
  const Endpoint endpoint{answered_at, *port};
  const auto udp = answered_at.is_v4() ? record.udp4() : record.udp6();
  const ethereum::VisitLog::Target target{record.id(), endpoint, udp.value_or(Endpoint()).port};
  if (visits_.IsTooSoon(target, Now())) return false;
  const auto [host, is_new] = hosts_.try_emplace(wire::PacedAs(endpoint));
  if (host->second.size() >= most_of_a_host_) return false;
  host->second.push_back({record, target});
  if (is_new) ready_.push_back(host);
  ++unfinished_;
  pump_.Start(0);
  return true;
}

size_t Identifier::LongestQueue() const {
  size_t longest = 0;
  for (const auto& [host, waiting] : hosts_) longest = std::max(longest, waiting.size());
  return longest;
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
  // Of the nodes that name one TCP port, its owner is likely to have the same number for UDP.
  std::list<PendingProbe>& waiting = host->second;
  const auto likely = std::ranges::find_if(waiting, [&](const PendingProbe& each) {
    return each.target.tcp == waiting.front().target.tcp && each.target.udp == each.target.tcp.port;
  });
  if (likely != waiting.end()) waiting.splice(waiting.begin(), waiting, likely);

  PendingProbe& pending = waiting.front();
  const ethereum::VisitLog::Target target = pending.target;
  if (visits_.BelongsToAnother(target, Now())) {
    return Finish(host, absl::UnavailableError("its TCP port is another node's"), false);
  }
  const auto source = std::ranges::find_if(listening_, [&](const Endpoint& each) {
    return each.ip.is_v4() == target.tcp.ip.is_v4() &&
           wire::ScopeOf(each.ip) != wire::Scope::kUnusable;
  });
  auto socket =
      io::Socket::Connect(true, target.tcp, source != listening_.end() ? &source->ip : nullptr);
  if (!socket.ok()) return Finish(host, socket.status(), false);
  visits_.NoteCall(target, Now());
  const ethereum::NameProtocol protocol =
      ethereum::NameProtocolsOf(pending.record)[pending.protocols_tried++];
  calls_[host->first] = std::make_unique<Call>(
      loop_, *std::move(socket),
      ethereum::BeginNameProbe(protocol, pending.record, identity_, random_),
      [this, host, target, protocol] {
        const std::unique_ptr<Call> call = std::move(calls_.extract(host->first).mapped());
        const ethereum::ClientNameProbe& probe = call->probe();
        if (protocol == ethereum::NameProtocol::kRlpx && probe.secured())
          visits_.NoteOwner(target, Now());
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
