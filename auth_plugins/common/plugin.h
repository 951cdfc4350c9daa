// The plug-in ABI as C++ classes. The contracts are those of kadgate/plugin.h.
//
// A plug-in is a subclass of Plugin, a subclass of Connection for each kind of link, and:
//
//   extern "C" const kadgate_auth_plugin* kadgate_plugin_mine() {
//     static const Definition definition = {.name = "mine", ...};
//     return Export<definition>();
//   }

#ifndef KADGATE_AUTH_PLUGINS_COMMON_PLUGIN_H_
#define KADGATE_AUTH_PLUGINS_COMMON_PLUGIN_H_

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "auth_plugins/common/options.h"
#include "base/bytes.h"
#include "kadgate/plugin.h"

namespace kadgate::auth {

using Address = kadgate_auth_address;
using LinkId = kadgate_auth_link;
using LinkInfo = kadgate_auth_link_info;
using DnsAnswer = kadgate_auth_dns_answer;
using Instant = std::chrono::nanoseconds;  // On the host's monotonic clock.

bool SameIp(const Address& a, const Address& b);
std::string IpText(const Address& address);
std::optional<Address> ParseIp(const std::string& text, uint16_t port = 0);

class Connection;

// The host's functions. Cheap to copy.
class Host {
 public:
  explicit Host(const kadgate_auth_host* abi = nullptr) : abi_(abi) {}

  Instant Now() const { return Instant(abi_->monotonic_ns(abi_->context)); }
  int64_t WallMs() const { return abi_->wall_ms(abi_->context); }
  bool check_only() const { return abi_->check_only; }
  uint16_t service_port() const;

  void Fill(std::span<uint8_t> out) const { abi_->random(abi_->context, out.data(), out.size()); }

  template <size_t N>
  ByteArray<N> Random() const {
    ByteArray<N> array;
    Fill(array);
    return array;
  }

  void Debug(const std::string& text) const;
  void Info(const std::string& text) const;
  void Warn(const std::string& text) const;

  std::optional<Bytes> Load(ByteView key) const;
  [[nodiscard]] bool Store(ByteView key, ByteView value, int64_t expires_ms) const;

  // Starts `connection` on a side link. Returns 0, having dropped it, if the host has no room.
  LinkId OpenSide(const std::optional<Address>& remote,
                  std::unique_ptr<Connection> connection) const;

  // For a link other than one's own, which may have closed by now.
  void Refuse(LinkId link, const char* reason, const std::string& detail) const;
  void Located(LinkId link, const std::string& host, uint16_t port) const;
  void Close(LinkId link) const { abi_->close(abi_->context, link); }

 private:
  friend class Connection;

  const kadgate_auth_host* abi_;
};

// One link. The layer owns it, and deletes it after Closed().
class Connection {
 public:
  Connection() = default;
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  virtual ~Connection() = default;

  // Called once by the layer. Nothing below works in a constructor; Start() is the place.
  void Attach(Host host, LinkId link);

  virtual void Start() {}
  virtual void Receive(ByteView /*bytes*/) {}
  virtual void Timer() {}
  virtual void Resolved(const DnsAnswer& /*answer*/) {}
  virtual void Closed(std::string_view /*reason*/) {}

  const Host& host() const { return host_; }
  LinkId link() const { return link_; }

  void Send(ByteView bytes) const;
  void SetTimer(Instant deadline) const;  // Instant::zero() stops it.
  void Resolve(uint32_t type, const std::string& name) const;
  void Pass(const std::string& principal, ByteView evidence = {}) const;
  void Refuse(const char* reason, const std::string& detail = "") const;
  void Close() const { host_.Close(link_); }

  // Refuses and closes.
  void Fail(const char* reason, const std::string& detail = "") const;

 private:
  Host host_;
  LinkId link_ = 0;
};

struct Binding {
  std::string_view principal;
  std::string_view verifier;
  ByteView statement;
  ByteView proof;
  ByteView evidence;
};

struct Verdict {
  static Verdict Pass(int64_t expires_ms = 0) { return {true, expires_ms, "", ""}; }
  static Verdict Refuse(const char* reason, std::string detail = "") {
    return {false, 0, reason, std::move(detail)};
  }

  bool passed = false;
  int64_t expires_ms = 0;
  const char* reason = "";
  std::string detail;
};

struct Notice {
  ByteArray<32> series{};
  ByteArray<32> rank{};
  Bytes canonical;
};

// One instance. It outlives its connections.
class Plugin {
 public:
  Plugin() = default;
  Plugin(const Plugin&) = delete;
  Plugin& operator=(const Plugin&) = delete;
  virtual ~Plugin() = default;

  virtual const std::string& principal() const = 0;
  virtual void Listening(const Address& /*local*/) {}
  virtual absl::Status Reload() = 0;

  // Null closes the link.
  virtual std::unique_ptr<Connection> Open(const LinkInfo& info) = 0;

  virtual std::optional<Bytes> Prove(const Binding& binding) = 0;
  virtual Verdict Screen(const Binding& /*binding*/) { return Verdict::Pass(); }
  virtual Verdict Verify(const Binding& binding) = 0;
  virtual bool Admitted(const Binding& /*binding*/) { return true; }

  virtual void PrepareReload() {}  // On another thread.

  // Called only if the Definition says so.
  virtual absl::StatusOr<Notice> JudgeNotice(ByteView /*bytes*/) {
    return absl::UnimplementedError("it takes no notices");
  }
  virtual void HeedNotices(const std::vector<ByteView>& /*notices*/) {}
  virtual size_t HeedFormerNotices(const std::vector<ByteView>& /*notices*/) { return 0; }
  virtual std::vector<std::string> NamedIn(ByteView /*notice*/) { return {}; }
};

struct Definition {
  const char* name;
  const char* record_key;
  uint32_t transport;
  const char* help;
  std::vector<std::string> options;     // Every key that it takes.
  std::vector<std::string> repeatable;  // Those that may be given more than once.

  absl::StatusOr<std::unique_ptr<Plugin>> (*create)(Host host, const Options& options);

  // Optional. Returns what to print. InvalidArgument exits with 2, and any other error with 1.
  absl::StatusOr<std::string> (*command)(Host host, const Options& options,
                                         const std::vector<std::string>& arguments);

  bool takes_notices = false;
};

namespace internal {

kadgate_auth_plugin MakeTable(const Definition& definition, decltype(kadgate_auth_plugin::create),
                              decltype(kadgate_auth_plugin::command));
void* Create(const Definition& definition, const kadgate_auth_host* host,
             const kadgate_auth_option* options, size_t count, kadgate_auth_sink error);
int Command(const Definition& definition, const kadgate_auth_host* host,
            const kadgate_auth_option* options, size_t count, const char* const* arguments,
            size_t argument_count, kadgate_auth_sink output, kadgate_auth_sink error);

}  // namespace internal

// The ABI's table for `definition`. An exception in the plug-in refuses the peer.
template <const Definition& definition>
const kadgate_auth_plugin* Export() {
  static const kadgate_auth_plugin table = internal::MakeTable(
      definition, [](auto... arguments) { return internal::Create(definition, arguments...); },
      [](auto... arguments) { return internal::Command(definition, arguments...); });
  return &table;
}

}  // namespace kadgate::auth

#endif  // KADGATE_AUTH_PLUGINS_COMMON_PLUGIN_H_
