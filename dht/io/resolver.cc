#include "dht/io/resolver.h"

#include <ares.h>
#include <arpa/nameser.h>
#include <netdb.h>

#include <map>

#include "absl/strings/str_cat.h"
#include "crypto/bytes.h"
#include "dht/io/watchers.h"

namespace kadgate::io {
namespace {

constexpr int kFirstTimeoutMs = 2000;  // c-ares doubles it for each further try.
constexpr int kTries = 3;
constexpr int kMaxUdpAnswer = 1232;  // Passes any IPv6 path whole. Longer answers come over TCP.

int ReadAddresses(hostent* host, std::vector<Bytes>& out) {
  for (char** entry = host->h_addr_list; *entry != nullptr; ++entry) {
    out.emplace_back(*entry, *entry + host->h_length);
  }
  ares_free_hostent(host);
  return ARES_SUCCESS;
}

template <auto parse>
int ParseAddresses(ByteView answer, std::vector<Bytes>& out) {
  hostent* host = nullptr;
  const int status = parse(answer.data(), answer.size(), &host, nullptr, nullptr);
  return status == ARES_SUCCESS ? ReadAddresses(host, out) : status;
}

int ParseServices(ByteView answer, std::vector<ServiceRecord>& out) {
  ares_srv_reply* first = nullptr;
  const int status = ares_parse_srv_reply(answer.data(), answer.size(), &first);
  for (const ares_srv_reply* reply = first; reply != nullptr; reply = reply->next) {
    out.push_back({reply->host, reply->port, reply->priority, reply->weight});
  }
  ares_free_data(first);
  return status;
}

int ParseTexts(ByteView answer, std::vector<std::string>& out) {
  ares_txt_ext* first = nullptr;
  const int status = ares_parse_txt_reply_ext(answer.data(), answer.size(), &first);
  for (const ares_txt_ext* piece = first; piece != nullptr; piece = piece->next) {
    if (piece->record_start != 0 || out.empty()) out.emplace_back();
    out.back() += AsText({piece->txt, piece->length});
  }
  ares_free_data(first);
  return status;
}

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
    const int status = ares_init_options(&ares_, &options,
                                         ARES_OPT_FLAGS | ARES_OPT_EDNSPSZ | ARES_OPT_TIMEOUTMS |
                                             ARES_OPT_TRIES | ARES_OPT_SOCK_STATE_CB);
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
    std::vector<Bytes> addresses;
    ReadAddresses(host, addresses);
    ready_.emplace_back([done, addresses] { done(addresses); });
    Arm();
    return true;
  }

  template <typename Record>
  void Query(const std::string& name, int type, int (*parse)(ByteView, std::vector<Record>&),
             Callback<Record> done) {
    using Handler = std::function<void(int, ByteView)>;
    auto* handler =
        new Handler([this, name, parse, done = std::move(done)](int status, ByteView answer) {
          absl::StatusOr<std::vector<Record>> records = std::vector<Record>();
          if (status == ARES_SUCCESS) status = parse(answer, *records);
          if (status != ARES_SUCCESS && status != ARES_ENODATA && status != ARES_ENOTFOUND) {
            records = absl::UnavailableError(
                absl::StrCat("cannot resolve ", Printable(name), ": ", ares_strerror(status)));
          }
          ready_.emplace_back([done, records]() mutable { done(std::move(records)); });
        });
    const auto on_answer = [](void* context, int status, int, unsigned char* answer, int size) {
      const std::unique_ptr<Handler> owned(static_cast<Handler*>(context));
      if (status != ARES_EDESTRUCTION) (*owned)(status, {answer, static_cast<size_t>(size)});
    };
    ares_query(ares_, name.c_str(), ns_c_in, type, on_answer, handler);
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
  channel_->Query(name, ipv6 ? ns_t_aaaa : ns_t_a,
                  ipv6 ? ParseAddresses<ares_parse_aaaa_reply> : ParseAddresses<ares_parse_a_reply>,
                  std::move(done));
}

void Resolver::Services(const std::string& name, Callback<ServiceRecord> done) {
  channel_->Query(name, ns_t_srv, ParseServices, std::move(done));
}

void Resolver::Texts(const std::string& name, Callback<std::string> done) {
  channel_->Query(name, ns_t_txt, ParseTexts, std::move(done));
}

}  // namespace kadgate::io
