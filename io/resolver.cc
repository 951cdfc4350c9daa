#include "io/resolver.h"

#include <arpa/nameser.h>
#include <netdb.h>

#include <map>

#include "absl/strings/str_cat.h"
#include "base/bytes.h"
#include "io/dns_query.h"
#include "io/watchers.h"

namespace kadgate::io {
namespace {

constexpr int kFirstTimeoutMs = 2000;  // c-ares doubles it for each further try.
constexpr int kTries = 3;
constexpr int kMaxUdpAnswer = 1232;  // Passes any IPv6 path whole. Longer answers come over TCP.

}  // namespace

class Resolver::Channel : public std::enable_shared_from_this<Channel> {
 public:
  explicit Channel(uv_loop_t* loop) : loop_(loop), alarm_(loop, [this] { OnAlarm(); }) {}
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;

  ~Channel() {
    if (ares_ != nullptr) ares_destroy(ares_);
  }

  absl::Status Open(const std::string& server) {
    ares_options options{};
    options.flags = ARES_FLAG_EDNS;
    options.ednspsz = kMaxUdpAnswer;
    options.timeout = kFirstTimeoutMs;
    options.tries = kTries;
    options.sock_state_cb_data = this;
    options.sock_state_cb = [](void* self, ares_socket_t fd, int read, int write) {
      static_cast<Channel*>(self)->Watch(fd, (read ? UV_READABLE : 0) | (write ? UV_WRITABLE : 0));
    };
    int mask = ARES_OPT_FLAGS | ARES_OPT_EDNSPSZ | ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES |
               ARES_OPT_SOCK_STATE_CB;
#ifdef ARES_OPT_QUERY_CACHE
    mask |= ARES_OPT_QUERY_CACHE;  // With a lifetime of 0: whoever asks again wants to know anew.
#endif
    const int status = ares_init_options(&ares_, &options, mask);
    if (status != ARES_SUCCESS) {
      return absl::UnavailableError(absl::StrCat("cannot set up DNS: ", ares_strerror(status)));
    }
    use_hosts_file_ = server.empty();
    if (server.empty() || ares_set_servers_ports_csv(ares_, server.c_str()) == ARES_SUCCESS) {
      return absl::OkStatus();
    }
    return absl::InvalidArgumentError(
        absl::StrCat("the DNS server \"", Printable(server), "\" is not IP or IP:PORT"));
  }

  void Abandon() { abandoned_ = true; }

  bool AnswerFromHostsFile(const std::string& name, int family, const Callback<Bytes>& done) {
    hostent* host = nullptr;
    if (!use_hosts_file_ ||
        ares_gethostbyname_file(ares_, name.c_str(), family, &host) != ARES_SUCCESS) {
      return false;
    }
    ready_.emplace_back([done, addresses = TakeAddresses(host)] { done(addresses); });
    Arm();
    return true;
  }

  template <typename Record>
  void Query(const std::string& name, int type, std::vector<Record> DnsAnswer::*list,
             Callback<Record> done, bool search = false) {
    AskDns(ares_, name, type, search && use_hosts_file_,
           [this, name, list, done](int status, const DnsAnswer& answer) {
             absl::StatusOr<std::vector<Record>> records = answer.*list;
             if (status != ARES_SUCCESS && status != ARES_ENODATA && status != ARES_ENOTFOUND) {
               records = absl::UnavailableError(
                   absl::StrCat("cannot resolve ", Printable(name), ": ", ares_strerror(status)));
             }
             ready_.emplace_back([done, records]() mutable { done(std::move(records)); });
           });
    Arm();
  }

 private:
  void Watch(int fd, int events) {
    if (events == 0) {
      watches_.erase(fd);
      return;
    }
    const auto on_ready = [this, fd](int ready) {
      ares_process_fd(ares_, ready & UV_READABLE ? fd : ARES_SOCKET_BAD,
                      ready & UV_WRITABLE ? fd : ARES_SOCKET_BAD);
      Arm();
    };
    watches_.try_emplace(fd, loop_, fd, on_ready).first->second.Want(events);
  }

  void Arm() {
    timeval wait{};
    if (!ready_.empty()) return alarm_.Start(0);
    if (ares_timeout(ares_, nullptr, &wait) == nullptr) return alarm_.Stop();
    alarm_.Start(wait.tv_sec * 1000 + wait.tv_usec / 1000 + 1);
  }

  void OnAlarm() {
    const auto keep_alive = shared_from_this();
    ares_process_fd(ares_, ARES_SOCKET_BAD, ARES_SOCKET_BAD);
    for (const auto& deliver : std::exchange(ready_, {})) {
      if (!abandoned_) deliver();
    }
    Arm();
  }

  uv_loop_t* loop_;
  Alarm alarm_;
  ares_channel ares_ = nullptr;
  std::map<int, DescriptorWatch> watches_;
  std::vector<std::function<void()>> ready_;
  bool use_hosts_file_ = false;
  bool abandoned_ = false;
};

absl::StatusOr<std::unique_ptr<Resolver>> Resolver::Create(uv_loop_t* loop,
                                                           const std::string& server) {
  auto channel = std::make_shared<Channel>(loop);
  if (absl::Status status = channel->Open(server); !status.ok()) return status;
  return std::unique_ptr<Resolver>(new Resolver(std::move(channel)));
}

Resolver::~Resolver() { channel_->Abandon(); }

void Resolver::Addresses(const std::string& name, bool ipv6, Callback<Bytes> done) {
  if (channel_->AnswerFromHostsFile(name, ipv6 ? AF_INET6 : AF_INET, done)) return;
  channel_->Query(name, ipv6 ? ns_t_aaaa : ns_t_a, &DnsAnswer::addresses, std::move(done));
}

void Resolver::SearchAddresses(const std::string& name, bool ipv6, Callback<Bytes> done) {
  if (channel_->AnswerFromHostsFile(name, ipv6 ? AF_INET6 : AF_INET, done)) return;
  channel_->Query(name, ipv6 ? ns_t_aaaa : ns_t_a, &DnsAnswer::addresses, std::move(done), true);
}

void Resolver::Services(const std::string& name, Callback<ServiceRecord> done) {
  channel_->Query(name, ns_t_srv, &DnsAnswer::services, std::move(done));
}

void Resolver::Texts(const std::string& name, Callback<std::string> done) {
  channel_->Query(name, ns_t_txt, &DnsAnswer::texts, std::move(done));
}

}  // namespace kadgate::io
