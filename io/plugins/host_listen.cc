// Accepting links, and making room and time for them.

#include <ctime>

#include "absl/strings/str_cat.h"
#include "base/bytes.h"
#include "dht/session/rate_limiter.h"
#include "io/plugins/link.h"
#include "wire/scope.h"

namespace kadgate::plugins {
namespace {

// Then the loop serves its other sockets, and the links just accepted get to speak before a flood
// can push them out.
constexpr int kAcceptsPerTurn = 16;
constexpr uint64_t kPauseWithoutDescriptorsMs = 100;

// A peer's last datagrams cross with our goodbye, and are no new attempt.
constexpr uint64_t kStragglersComeForNs = 5'000'000'000;

uint64_t ThreadMicroseconds() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return time.tv_sec * 1'000'000 + time.tv_nsec / 1000;
}

Subnet SubnetOf(const Address& address) { return wire::SubnetOf(ToEndpoint(address).ip); }

}  // namespace

absl::Status Host::Listen(const Address& local) {
  const Endpoint given = ToEndpoint(local);
  const bool widen = options_.wants_ipv6 && given.ip == ToEndpoint({.family = 4}).ip;
  auto socket =
      Socket::Listen(stream_, widen ? ToEndpoint({.port = local.port, .family = 6}) : given);
  if (!socket.ok() && widen) socket = Socket::Listen(stream_, given);
  if (!socket.ok()) {
    return absl::UnavailableError(absl::StrCat(name_, ": ", socket.status().message()));
  }
  listener_ = *std::move(socket);
  listen_address_ = ToAddress(listener_.Local());
  listener_watch_.emplace(loop_, listener_.fd(),
                          [this](int) { stream_ ? AcceptStreams() : ReadDatagrams(); });
  listener_watch_->Want(UV_READABLE);
  instance_->Listening(listen_address_);
  return absl::OkStatus();
}

void Host::AcceptStreams() {
  for (int i = 0; i < kAcceptsPerTurn; ++i) {
    Endpoint remote;
    Socket socket = listener_.Accept(remote);
    if (!socket) {
      if ((errno == EMFILE || errno == ENFILE) && listener_watch_) {
        listener_watch_->Want(0);
        resume_accepting_.Start(kPauseWithoutDescriptorsMs);
      }
      return;
    }
    if (options_.permits && !options_.permits(remote.ip)) continue;
    Link& link = AddLink(KADGATE_AUTH_ACCEPTOR, ToAddress(remote));
    Adopt(link, std::move(socket));
    MakeRoomFor(link);
    Open(link);
  }
}

void Host::ReadDatagrams() {
  ByteArray<kReadBufferSize> buffer;
  for (int i = 0; i < kAcceptsPerTurn; ++i) {
    Endpoint remote;
    Endpoint local = ToEndpoint(listen_address_);
    const ssize_t size = listener_.ReadFrom(buffer, remote, local);
    if (size < 0) return;
    if (options_.permits && !options_.permits(remote.ip)) continue;
    const auto [entry, is_new] = datagram_links_.try_emplace(remote.ToString(), 0);
    Link& link =
        is_new ? AddLink(KADGATE_AUTH_ACCEPTOR, ToAddress(remote)) : *links_.at(entry->second);
    if (is_new) {
      entry->second = link.id;
      link.local = ToAddress(local);
      link.straggler = std::ranges::any_of(lately_closed_, [&](const auto& closed) {
        return closed.first == remote && MonotonicNs() < closed.second + kStragglersComeForNs;
      });
      Open(link);
    }
    Deliver(link, {buffer.data(), static_cast<size_t>(size)});
    // Junk that the plug-in drops at once pushes nobody out.
    if (!is_new || link.end_reason != nullptr) continue;
    link.straggler = false;
    MakeRoomFor(link);
  }
}

bool Host::IsLimited(const IpAddress& ip) const {
  return options_.is_limited ? options_.is_limited(ip) : dht::IsLimited({}, ip);
}

bool Host::IfAffordable(const IpAddress& stranger, const std::function<void()>& work) {
  if (!IsLimited(stranger)) {
    work();
    return true;
  }
  const dht::Time now(Duration(MonotonicNs() / 1000));
  if (!work_->HasRoom(stranger, now)) return false;
  const uint64_t before = ThreadMicroseconds();
  work();
  work_->Charge(stranger, now, ThreadMicroseconds() - before);
  return true;
}

void Host::MakeRoomFor(const Link& newcomer) {
  const Limits& limits = options_.limits;
  const size_t most = newcomer.role == KADGATE_AUTH_ACCEPTOR ? limits.links : limits.dialled_links;
  if (links_.size() <= std::min(most, limits.links_per_subnet)) return;
  struct Crowd {
    size_t count = 0;
    Link* oldest = nullptr;
  };
  std::map<Subnet, Crowd> subnets;
  size_t total = 0;
  for (const auto& [id, link] : links_) {
    if (link->role != newcomer.role || link->end_reason != nullptr || id == newcomer.id) continue;
    Crowd& subnet = subnets[SubnetOf(link->remote)];
    // A link that has passed loses nothing by going, so it goes first.
    if (subnet.count++ == 0 || (link->passed && !subnet.oldest->passed)) subnet.oldest = link.get();
    ++total;
  }
  Crowd crowded = subnets[SubnetOf(newcomer.remote)];
  if (crowded.count < limits.links_per_subnet || !IsLimited(ToEndpoint(newcomer.remote).ip)) {
    if (total < most) return;
    for (const auto& [prefix, subnet] : subnets) {
      if (subnet.count > crowded.count || (subnet.count == crowded.count && subnet.count > 0 &&
                                           subnet.oldest->id < crowded.oldest->id)) {
        crowded = subnet;
      }
    }
  }
  if (crowded.oldest == nullptr) return;
  crowded.oldest->queued.clear();
  End(*crowded.oldest, "evicted");
}

}  // namespace kadgate::plugins
