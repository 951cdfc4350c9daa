// Accepting links, and making room for them.

#include "absl/strings/str_cat.h"
#include "base/bytes.h"
#include "io/plugins/link.h"

namespace kadgate::plugins {
namespace {

// Then the loop serves its other sockets, and the links just accepted get to speak before a flood
// can push them out.
constexpr int kAcceptsPerTurn = 16;
constexpr uint64_t kPauseWithoutDescriptorsMs = 100;

uint64_t SubnetOf(const Address& address) {
  const uint64_t prefix = LoadBigEndian(IpBytes(address).first(address.family == 4 ? 3 : 7));
  return prefix << 8 | address.family;
}

// A private network often has all its members in one such subnet.
bool IsLoopbackOrPrivate(const Address& address) {
  const uint8_t first = address.ip[0];
  const uint8_t second = address.ip[1];
  if (address.family == 6) return (first & 0xfe) == 0xfc || SubnetOf(address) == 6;
  return first == 127 || first == 10 || (first == 172 && (second & 0xf0) == 16) ||
         (first == 192 && second == 168);
}

}  // namespace

absl::Status Host::Listen(const Address& local) {
  auto socket = Socket::Listen(stream_, local);
  if (!socket.ok()) {
    return absl::UnavailableError(absl::StrCat(name_, ": ", socket.status().message()));
  }
  listener_ = *std::move(socket);
  listen_address_ = listener_.Local();
  listener_watch_.emplace(loop_, listener_.fd(),
                          [this](int) { stream_ ? AcceptStreams() : ReadDatagrams(); });
  listener_watch_->Want(UV_READABLE);
  instance_->Listening(listen_address_);
  return absl::OkStatus();
}

void Host::AcceptStreams() {
  for (int i = 0; i < kAcceptsPerTurn; ++i) {
    Address remote{};
    Socket socket = listener_.Accept(remote);
    if (!socket) {
      if ((errno == EMFILE || errno == ENFILE) && listener_watch_) {
        listener_watch_->Want(0);
        resume_accepting_.Start(kPauseWithoutDescriptorsMs);
      }
      return;
    }
    if (options_.permits && !options_.permits(remote)) continue;
    Link& link = AddLink(KADGATE_AUTH_ACCEPTOR, remote);
    Adopt(link, std::move(socket));
    MakeRoomFor(link);
    Open(link);
  }
}

void Host::ReadDatagrams() {
  ByteArray<kReadBufferSize> buffer;
  for (int i = 0; i < kAcceptsPerTurn; ++i) {
    Address remote{};
    Address local = listen_address_;
    const ssize_t size = listener_.ReadFrom(buffer, remote, local);
    if (size < 0) return;
    if (options_.permits && !options_.permits(remote)) continue;
    const auto [entry, is_new] = datagram_links_.try_emplace(ToString(remote), 0);
    Link& link = is_new ? AddLink(KADGATE_AUTH_ACCEPTOR, remote) : *links_.at(entry->second);
    if (is_new) {
      entry->second = link.id;
      link.local = local;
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
  struct Subnet {
    size_t count = 0;
    Link* oldest = nullptr;
  };
  std::map<uint64_t, Subnet> subnets;
  size_t total = 0;
  for (const auto& [id, link] : links_) {
    if (link->role != newcomer.role || link->end_reason != nullptr || id == newcomer.id) continue;
    Subnet& subnet = subnets[SubnetOf(link->remote)];
    // A link that has passed loses nothing by going, so it goes first.
    if (subnet.count++ == 0 || (link->passed && !subnet.oldest->passed)) subnet.oldest = link.get();
    ++total;
  }
  Subnet crowded = subnets[SubnetOf(newcomer.remote)];
  if (crowded.count < limits.links_per_subnet || IsLoopbackOrPrivate(newcomer.remote)) {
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
