// The life of a link. A plug-in's call only marks a link as ended; it is removed later, from the
// link's own alarm, so no caller is left with a dangling reference.

#include "io/plugins/host.h"

#include <cstring>

#include "base/bytes.h"
#include "dht/session/rate_limiter.h"
#include "io/plugins/link.h"

namespace kadgate::plugins {
namespace {

constexpr uint64_t kNsPerMs = 1'000'000;
constexpr uint64_t kFlushTimeNs = 1000 * kNsPerMs;  // For a closed link's last bytes.
constexpr int kMaxVerdictsPerLink = 8;

uint64_t Ns(std::chrono::nanoseconds duration) { return duration.count(); }

bool WouldBlock() { return errno == EAGAIN || errno == EINTR; }

}  // namespace

Host::Host(uv_loop_t* loop, Options options)
    : loop_(loop),
      options_(std::move(options)),
      resume_accepting_(loop, [this] { listener_watch_->Want(UV_READABLE); }),
      work_(std::make_unique<dht::IpRateLimiter>(options_.limits.work)),
      run_tasks_(loop, [this] { RunTasks(); }) {}

absl::StatusOr<std::unique_ptr<Host>> Host::Create(uv_loop_t* loop,
                                                   const kadgate_auth_plugin& plugin,
                                                   const Spec& spec, Options options) {
  std::unique_ptr<Host> host(new Host(loop, std::move(options)));
  host->name_ = plugin.name;
  host->stream_ = plugin.transport == KADGATE_AUTH_STREAM;
  host->announce_ = spec.announce;
  host->dns_server_ = spec.dns_server;
  host->set_check_only(host->options_.check_only);
  host->set_service_port(spec.service_port());
  auto instance = Instance::Create(plugin, spec, *host);
  if (!instance.ok()) return instance.status();
  host->instance_ = *std::move(instance);
  // So that the SPEC of a running node serves for a check as it is.
  if (spec.listen && !host->options_.check_only) {
    if (absl::Status status = host->Listen(*spec.listen); !status.ok()) return status;
  }
  return host;
}

Host::~Host() {
  *stopped_ = true;
  while (!links_.empty()) {
    Link& link = *links_.begin()->second;
    End(link, "closed");
    Remove(link);
  }
  instance_.reset();
}

void Host::Dial(const Address& remote, const std::string& expected, Callback done) {
  Dial(remote, expected, "", std::move(done));
}

void Host::Dial(const Address& remote, const std::string& expected, const std::string& target,
                Callback done) {
  Link& link = AddLink(KADGATE_AUTH_INITIATOR, remote);
  link.expected = expected;
  link.target = target;
  link.done = std::move(done);
  link.limit_ns = std::min(link.limit_ns, link.opened_ns + Ns(options_.limits.connect_time));
  MakeRoomFor(link);
  Connect(link);
}

LinkId Host::OpenSide(const Address* remote, void* connection) {
  const size_t count = std::ranges::count_if(
      links_, [](const auto& entry) { return entry.second->role == kSideRole; });
  if (*stopped_ || !instance_ || count >= options_.limits.side_links) return 0;
  Link& link = AddLink(kSideRole, remote != nullptr ? *remote : Address{});
  link.connection = connection;
  link.stream = true;
  link.limit_ns = 0;
  if (remote != nullptr) Connect(link);
  return link.id;
}

Host::Link& Host::AddLink(uint32_t role, const Address& remote) {
  const LinkId id = ++last_link_;
  Link& link = *(links_[id] = std::make_unique<Link>(*this, id, role));
  link.remote = remote;
  link.stream = stream_;
  link.opened_ns = MonotonicNs();
  link.limit_ns = link.opened_ns + Ns(options_.limits.handshake_time);
  return link;
}

Host::Link* Host::Find(LinkId id) {
  const auto found = links_.find(id);
  return found == links_.end() ? nullptr : found->second.get();
}

void Host::Connect(Link& link) {
  const Endpoint remote = ToEndpoint(link.remote);
  auto source = options_.source_for ? options_.source_for(remote.ip) : std::nullopt;
  const auto listed = std::ranges::find(options_.sources, remote.ip.is_v4(), &IpAddress::is_v4);
  if (!source && listed != options_.sources.end()) source = *listed;
  const bool bind = source && link.role != kSideRole;
  auto socket = Socket::Connect(link.stream, remote, bind ? &*source : nullptr);
  if (!socket.ok()) return End(link, "unreachable", std::string(socket.status().message()));
  link.connecting = true;
  Adopt(link, *std::move(socket));
  Arm(link);
}

void Host::Adopt(Link& link, Socket socket) {
  link.socket = std::move(socket);
  link.local = ToAddress(link.socket.Local());
  link.watch.emplace(loop_, link.socket.fd(), [this, &link](int events) { OnReady(link, events); });
  Flush(link);
}

void Host::Open(Link& link) {
  link.connection = instance_->Open({.link = link.id,
                                     .role = link.role,
                                     .local = link.local,
                                     .remote = link.remote,
                                     .expected = link.expected.c_str(),
                                     .target = link.target.c_str()});
  if (link.connection != nullptr) return Arm(link);
  End(link, link.role == KADGATE_AUTH_LOCATOR ? "bad_target" : "closed");
}

void Host::OnReady(Link& link, int events) {
  if (link.connecting) {
    link.connecting = false;
    if (const int error = link.socket.TakeError()) {
      link.queued.clear();
      return End(link, "unreachable", std::strerror(error));
    }
    if (link.role != kSideRole && link.end_reason == nullptr) {
      if (link.stream) link.limit_ns = link.opened_ns + Ns(options_.limits.handshake_time);
      Open(link);
    }
    return Flush(link);
  }
  if ((events & UV_WRITABLE) != 0) Flush(link);
  ByteArray<kReadBufferSize> buffer;
  // After an error the watch has ended, so read on to the error. The byte limits end the loop too.
  for (bool more = (events & UV_READABLE) != 0; more && link.end_reason == nullptr;) {
    const ssize_t size = link.socket.Read(buffer);
    if (size < 0 && WouldBlock()) {
      if ((events & UV_WRITABLE) != 0) link.watch->Want(link.watched);
      return;
    }
    if (size < 0 && link.received == 0 && !link.stream) {
      return End(link, "unreachable", std::strerror(errno));
    }
    if (size < 0 || (size == 0 && link.stream)) return End(link, "closed");
    Deliver(link, {buffer.data(), static_cast<size_t>(size)});
    more = (events & UV_WRITABLE) != 0;
  }
}

void Host::Deliver(Link& link, ByteView bytes) {
  if (link.end_reason != nullptr) return;
  const Limits& limits = options_.limits;
  if (link.received == 0 && link.role == KADGATE_AUTH_INITIATOR && !link.passed) {
    link.limit_ns = link.opened_ns + Ns(limits.handshake_time);
  }
  link.received += std::max<size_t>(bytes.size(), 1);
  const bool lingering = link.passed || link.role == kSideRole;
  if (link.received > (lingering ? limits.linger_bytes : limits.handshake_bytes)) {
    return End(link, "oversized");
  }
  const auto receive = [&] {
    instance_->plugin().receive(link.connection, {bytes.data(), bytes.size()});
  };
  if (link.role != KADGATE_AUTH_ACCEPTOR) return receive();
  if (!IfAffordable(ToEndpoint(link.remote).ip, receive)) {
    End(link, "evicted", "handshakes have taken too much time lately");
  }
}

void Host::Send(LinkId id, ByteView bytes) {
  Link* link = Find(id);
  if (link == nullptr || bytes.empty()) return;
  if (!link->socket) {
    if (link->role == KADGATE_AUTH_ACCEPTOR) {
      listener_.WriteTo(bytes, ToEndpoint(link->remote), ToEndpoint(link->local));
    }
  } else if (!link->stream) {
    if (link->socket.Write(bytes) < 0 && errno == ECONNREFUSED) End(*link, "unreachable");
  } else {
    link->queued.insert(link->queued.end(), bytes.begin(), bytes.end());
    Flush(*link);
    if (link->queued.size() > options_.limits.queued_bytes) {
      link->queued.clear();
      End(*link, "oversized", "the peer does not read");
    }
  }
}

void Host::Flush(Link& link) {
  if (!link.connecting && !link.queued.empty()) {
    const ssize_t size = link.socket.Write(link.queued);
    if (size > 0) link.queued.erase(link.queued.begin(), link.queued.begin() + size);
    // The next read reports the error, after whatever the peer sent before it.
    if (size < 0 && !WouldBlock()) link.queued.clear();
  }
  const int wanted = (link.end_reason == nullptr ? UV_READABLE : 0) |
                     (link.connecting || !link.queued.empty() ? UV_WRITABLE : 0);
  if (link.watch && wanted != std::exchange(link.watched, wanted)) link.watch->Want(wanted);
  if (link.end_reason != nullptr && link.queued.empty()) link.alarm.Start(0);
}

void Host::SetTimer(LinkId id, uint64_t deadline_ns) {
  Link* link = Find(id);
  if (link == nullptr || link->end_reason != nullptr) return;
  link->timer_ns = deadline_ns;
  Arm(*link);
}

void Host::Arm(Link& link) {
  if (link.end_reason != nullptr && link.queued.empty()) return link.alarm.Start(0);
  uint64_t next = link.limit_ns;
  if (next == 0 || (link.timer_ns != 0 && link.timer_ns < next)) next = link.timer_ns;
  if (next == 0) return link.alarm.Stop();
  // Never 0, or a plug-in whose timer is always due would keep the loop from its sockets.
  link.alarm.Start((next - std::min(next, MonotonicNs())) / kNsPerMs + 1);
}

void Host::OnAlarm(Link& link) {
  const uint64_t now = MonotonicNs();
  if (link.limit_ns != 0 && now >= link.limit_ns) {
    link.queued.clear();
    const bool silent =
        link.role == KADGATE_AUTH_INITIATOR && (link.stream ? link.connecting : link.received == 0);
    End(link, silent ? "unreachable" : "timeout", silent ? "no answer" : "");
  }
  if (link.end_reason != nullptr && link.queued.empty()) return Remove(link);
  if (link.timer_ns != 0 && now >= link.timer_ns) {
    link.timer_ns = 0;
    if (const auto timer = instance_->plugin().timer) timer(link.connection);
  }
  Arm(link);
}

void Host::Pass(LinkId id, const std::string& principal, ByteView evidence) {
  Link* link = Find(id);
  if (link == nullptr || link->role == KADGATE_AUTH_LOCATOR) return;
  if (!std::exchange(link->passed, true) && link->end_reason == nullptr && link->limit_ns != 0) {
    link->limit_ns = MonotonicNs() + Ns(options_.limits.linger_time);
  }
  Report(*link, {.principal = principal, .evidence = ToBytes(evidence)});
}

void Host::Refuse(LinkId id, const std::string& reason, const std::string& escaped) {
  Link* link = Find(id);
  if (link == nullptr) return;
  if (link->verdicts == 0) Report(*link, {.reason = reason, .detail = escaped});
  if (link->role == KADGATE_AUTH_LOCATOR) End(*link, "closed");
}

void Host::Report(Link& link, Outcome outcome) {
  if (++link.verdicts > kMaxVerdictsPerLink || (link.straggler && !outcome.passed())) return;
  Callback callback =
      link.role == KADGATE_AUTH_ACCEPTOR ? options_.on_accepted : std::exchange(link.done, nullptr);
  if (!callback) return;
  outcome.remote = link.remote;
  Later([callback = std::move(callback), outcome = std::move(outcome)] { callback(outcome); });
}

void Host::Close(LinkId id) {
  if (Link* link = Find(id)) End(*link, "closed");
}

void Host::End(Link& link, const char* reason, const std::string& detail) {
  if (link.end_reason == nullptr) {
    link.end_reason = reason;
    link.end_detail = detail;
    link.timer_ns = 0;
    link.limit_ns = MonotonicNs() + kFlushTimeNs;
  }
  Flush(link);
  Arm(link);
}

void Host::Remove(Link& link) {
  if (link.connection != nullptr) instance_->plugin().closed(link.connection, link.end_reason);
  if (link.verdicts == 0) Report(link, {.reason = link.end_reason, .detail = link.end_detail});
  if (link.role == KADGATE_AUTH_ACCEPTOR && !link.stream) {
    datagram_links_.erase(ToString(link.remote));
    if (!link.straggler) lately_closed_.emplace_back(ToEndpoint(link.remote), MonotonicNs());
    if (lately_closed_.size() > options_.limits.links) lately_closed_.pop_front();
  }
  const LinkId id = link.id;
  links_.erase(id);
}

void Host::Later(std::function<void()> task) {
  if (tasks_.empty()) run_tasks_.Start(0);
  tasks_.push_back(std::move(task));
}

void Host::RunTasks() {
  const std::shared_ptr<bool> stopped = stopped_;
  for (const auto& task : std::exchange(tasks_, {})) {
    if (!*stopped) task();
  }
}

void Host::Log(uint32_t level, const std::string& escaped) {
  if (options_.log) options_.log(level, name_ + ": " + escaped);
}

absl::Status Host::OpenState() {
  if (state_) return absl::OkStatus();
  const std::string& folder = options_.data_dir;
  auto state = State::Open(folder.empty() ? "" : folder + "/plugin-" + name_ + ".sqlite");
  if (!state.ok()) return state.status();
  state_ = *std::move(state);
  return absl::OkStatus();
}

std::optional<Bytes> Host::Load(ByteView key) {
  return OpenState().ok() && state_ ? state_->Load(key, WallMs()) : std::nullopt;
}

bool Host::Store(ByteView key, ByteView value, int64_t expires_ms) {
  absl::Status status = OpenState();
  if (state_) status = state_->Store(key, value, expires_ms, WallMs());
  if (!std::exchange(state_failing_, !status.ok()) && !status.ok()) {
    Log(KADGATE_AUTH_LOG_WARNING, "cannot store its state: " + std::string(status.message()));
  }
  return status.ok();
}

}  // namespace kadgate::plugins
