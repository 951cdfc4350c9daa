#include "io/send_log.h"

#include <cerrno>
#include <cstring>

#include "absl/strings/str_cat.h"

namespace kadgate::io {
namespace {

constexpr size_t kMaxRecent = 64;
constexpr Duration kRecent = std::chrono::seconds(10);
constexpr Duration kWarningInterval = std::chrono::minutes(10);

struct Kind {
  int error;
  const char* name;  // A metric's label, which may not change.
  const char* hint;
};

constexpr auto kKinds = std::to_array<Kind>({
    {EPERM, "EPERM", "a firewall on this host refuses it"},
    {EACCES, "EACCES", "a route or a security policy on this host forbids it"},
    {ENETUNREACH, "ENETUNREACH", "this host has no route there"},
    {EHOSTUNREACH, "EHOSTUNREACH", "this host has no route there"},
    {ENETDOWN, "ENETDOWN", "the interface is down"},
    {EADDRNOTAVAIL, "EADDRNOTAVAIL", "this host has no address to send it from"},
    {EINVAL, "EINVAL", "it cannot be reached from the address that this node listens on"},
    {EMSGSIZE, "EMSGSIZE", "the link's MTU is too small"},
    {EAGAIN, "EAGAIN", "the socket's buffer is full"},
    {ENOBUFS, "ENOBUFS", "the interface's queue is full"},
});

Kind KindOf(int error) {
  const auto* known = std::ranges::find(kKinds, error, &Kind::error);
  return known != kKinds.end() ? *known : Kind{error, "other", "the kernel refuses it"};
}

std::string Describe(const Endpoint& to, int error) {
  return absl::StrCat("cannot send to ", to.ToString(), ": ", std::strerror(error), "; ",
                      KindOf(error).hint);
}

}  // namespace

void SendLog::NoteRefusal(const Endpoint& to, int error, size_t datagrams) {
  const dht::Time now = clock_.now();
  errors_[KindOf(error).name] += datagrams;
  if (recent_.size() == kMaxRecent) recent_.pop_back();
  recent_.push_front({to, error, now});
  if (!log || now < quiet_until_[error]) return;
  quiet_until_[error] = now + kWarningInterval;
  log(LogLevel::kWarning, Describe(to, error));
}

std::optional<std::string> SendLog::WhyUnsent(const std::optional<Endpoint>& to) const {
  for (const Refusal& each : recent_) {
    if (clock_.now() - each.at > kRecent) break;
    if (!to || each.to == to) return Describe(each.to, each.error);
  }
  return std::nullopt;
}

}  // namespace kadgate::io
