// Runs one plug-in on a libuv loop: its listener, links, timers, DNS and stored state.

#ifndef KADGATE_IO_PLUGINS_HOST_H_
#define KADGATE_IO_PLUGINS_HOST_H_

#include <chrono>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "io/plugins/address.h"
#include "io/plugins/instance.h"
#include "io/plugins/state.h"
#include "io/resolver.h"
#include "io/socket.h"
#include "io/watchers.h"

namespace kadgate::dht {
class IpRateLimiter;
}  // namespace kadgate::dht

namespace kadgate::plugins {

using io::Socket;

// How a native handshake ended.
struct Outcome {
  bool passed() const { return reason.empty(); }

  Address remote{};
  std::string principal;
  Bytes evidence;
  std::string reason;
  std::string detail;
};

struct Limits {
  // A newcomer takes the place of the oldest link of the subnet that has most, so stalled links
  // cannot keep an honest peer out.
  size_t links = 128;            // Accepted. A stalled QUIC handshake holds over 100 KB.
  size_t dialled_links = 256;    // As many as the gate has examinations.
  size_t links_per_subnet = 16;  // Where Options::is_limited holds.
  size_t side_links = 16;

  // Until a link passes: Barrel's budget, and room for a long certificate chain.
  std::chrono::milliseconds handshake_time = std::chrono::seconds(10);
  size_t handshake_bytes = 64 << 10;

  // After it has: enough for a real client to ping and say goodbye, and not a service.
  std::chrono::milliseconds linger_time = std::chrono::minutes(10);
  size_t linger_bytes = 1 << 20;

  // A filtered port is silent, and the peer should be asked to dial well before it gives up on us.
  std::chrono::milliseconds connect_time = std::chrono::seconds(3);
  size_t queued_bytes = 64 << 10;  // Beyond what the kernel takes.

  // Microseconds of CPU time each second that the plug-in may spend on strangers, where
  // Options::is_limited holds. One RSA-4096 signature takes 5,000.
  Rate work = {10'000, 30'000, 100'000};
};

// Outcomes come from the loop, never from inside a call to the host or to the plug-in. Their
// callbacks may destroy the host; none runs after that.
class Host final : private Services {
 public:
  using Callback = std::function<void(const Outcome&)>;

  struct Options {
    std::string data_dir;            // Where the plug-in's state is kept; empty for memory.
    std::vector<IpAddress> sources;  // Links are dialled from the first of the right family.
    std::function<std::optional<IpAddress>(const IpAddress& to)> source_for;  // Comes before those.
    Limits limits;
    bool wants_ipv6 = false;  // A listener on 0.0.0.0 then takes IPv6 too.
    bool check_only = false;  // For `kadgate auth check`: the plug-in will admit nobody.
    std::function<bool(const IpAddress&)> permits;     // Who may reach the listener; empty for all.
    std::function<bool(const IpAddress&)> is_limited;  // Empty for public addresses.
    Callback on_accepted;
    std::function<void(uint32_t level, const std::string& text)> log;
  };

  // Listens if the SPEC says so. Bad settings are InvalidArgument.
  static absl::StatusOr<std::unique_ptr<Host>> Create(uv_loop_t* loop,
                                                      const kadgate_auth_plugin& plugin,
                                                      const Spec& spec, Options options);
  ~Host() override;

  Instance& instance() { return *instance_; }

  // The port to announce, or 0.
  uint16_t port() const { return announce_ != 0 ? announce_ : listen_address_.port; }
  bool listens() const { return static_cast<bool>(listener_); }
  Endpoint listening() const { return ToEndpoint(listen_address_); }
  bool announces() const { return announce_ != 0; }

  // Runs `work` and charges its time to `stranger`, unless Limits::work is spent.
  bool IfAffordable(const IpAddress& stranger, const std::function<void()>& work);

  size_t link_count() const { return links_.size(); }

  // Runs the handshake as initiator. `expected` is the principal that the peer claims, or empty.
  void Dial(const Address& remote, const std::string& expected, Callback done);

  // The same for what a user typed: HOST:PORT, or whatever the plug-in can locate, which gives the
  // reason "bad_target" if it cannot. Each address of a host name is tried until one answers.
  void Check(const std::string& target, Callback done);

 private:
  struct Link;

  Host(uv_loop_t* loop, Options options);

  // host.cc: the life of a link.
  Link& AddLink(uint32_t role, const Address& remote);
  Link* Find(LinkId id);
  void Dial(const Address& remote, const std::string& expected, const std::string& target,
            Callback done);
  void Connect(Link& link);
  void Adopt(Link& link, Socket socket);
  void Open(Link& link);
  void OnReady(Link& link, int events);
  void Deliver(Link& link, ByteView bytes);
  void Flush(Link& link);
  void Arm(Link& link);
  void OnAlarm(Link& link);
  void Report(Link& link, Outcome outcome);
  void End(Link& link, const char* reason, const std::string& detail = "");
  void Remove(Link& link);
  void Later(std::function<void()> task);
  void RunTasks();

  void Log(uint32_t level, const std::string& escaped) override;
  void Send(LinkId id, ByteView bytes) override;
  void SetTimer(LinkId id, uint64_t deadline_ns) override;
  void Pass(LinkId id, const std::string& principal, ByteView evidence) override;
  void Refuse(LinkId id, const std::string& reason, const std::string& escaped) override;
  void Close(LinkId id) override;
  LinkId OpenSide(const Address* remote, void* connection) override;
  std::optional<Bytes> Load(ByteView key) override;
  bool Store(ByteView key, ByteView value, int64_t expires_ms) override;
  absl::Status OpenState();

  // host_listen.cc: accepting, and making room.
  absl::Status Listen(const Address& local);
  void AcceptStreams();
  void ReadDatagrams();
  void MakeRoomFor(const Link& newcomer);
  bool IsLimited(const IpAddress& ip) const;

  // host_names.cc: DNS, and finding a user's target.
  absl::StatusOr<io::Resolver*> GetResolver();
  void LookUp(const std::string& name, uint16_t port, bool ipv6,
              io::Resolver::Callback<Address> done);
  void Resolve(LinkId id, uint32_t type, const std::string& name) override;
  void Located(LinkId id, const std::string& host, uint16_t port) override;
  void DialHost(const HostPort& place, const std::string& target, const Callback& done);
  void DialEach(std::vector<Address> addresses, const std::string& target, const Callback& done);

  uv_loop_t* loop_;
  Options options_;
  std::string name_;
  bool stream_ = true;
  uint16_t announce_ = 0;
  std::string dns_server_;
  std::optional<State> state_;  // Opened at first use, as is the resolver.
  bool state_failing_ = false;
  std::unique_ptr<io::Resolver> resolver_;
  std::unique_ptr<Instance> instance_;

  Socket listener_;
  Address listen_address_{};
  std::optional<io::DescriptorWatch> listener_watch_;
  io::Alarm resume_accepting_;

  std::map<LinkId, std::unique_ptr<Link>> links_;  // Oldest first.
  std::map<std::string, LinkId> datagram_links_;   // Those accepted, by remote address.
  std::deque<std::pair<Endpoint, uint64_t>>
      lately_closed_;  // When each of the latest of those ended.
  LinkId last_link_ = 0;
  std::unique_ptr<dht::IpRateLimiter> work_;

  std::vector<std::function<void()>> tasks_;
  io::Alarm run_tasks_;
  std::shared_ptr<bool> stopped_ = std::make_shared<bool>(false);
};

}  // namespace kadgate::plugins

#endif  // KADGATE_IO_PLUGINS_HOST_H_
