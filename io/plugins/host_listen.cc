// Accepting links, and making room for them.

#include "absl/strings/str_cat.h"
#include "base/bytes.h"
#include "io/plugins/link.h"
#include "wire/scope.h"

namespace kadgate::plugins {
namespace {

// Then the loop serves its other sockets, and the links just accepted get to speak before a flood
// can push them out.
constexpr int kAcceptsPerTurn = 16;
constexpr uint64_t kPauseWithoutDescriptorsMs = 100;

Subnet SubnetOf(const Address& address) { return wire::SubnetOf(ToEndpoint(address).ip); }

}  // namespace

absl::Status Host::Listen(const Address& local) {
  auto socket = Socket::Listen(stream_, ToEndpoint(local));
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
      Open(link);
    }
    Deliver(link, {buffer.data(), static_cast<size_t>(size)});
    // Junk that the plug-in drops at once pushes nobody out.
    if (is_new && link.end_reason == nullptr) MakeRoomFor(link);
  }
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
  const IpAddress ip = ToEndpoint(newcomer.remote).ip;
  const bool limited =
      options_.is_limited ? options_.is_limited(ip) : wire::ScopeOf(ip) == wire::Scope::kPublic;
  Crowd crowded = subnets[SubnetOf(newcomer.remote)];
  if (crowded.count < limits.links_per_subnet || !limited) {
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
