// The host's side of the plug-in ABI as C++ classes. The contracts are those of kadgate/plugin.h.

#ifndef KADGATE_IO_PLUGINS_INSTANCE_H_
#define KADGATE_IO_PLUGINS_INSTANCE_H_

#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "io/plugins/loader.h"
#include "kadgate/options.h"
#include "kadgate/plugin.h"
#include "wire/binding.h"

namespace kadgate::plugins {

using wire::Binding;
using wire::Verdict;
using LinkId = kadgate_auth_link;

// A plug-in's log level as the node's.
LogLevel ToLogLevel(uint32_t plugin_level);

// What a plug-in calls. By itself it has the real clocks and generator, and nothing else, which is
// what a command gets.
class Services {
 public:
  Services();
  Services(const Services&) = delete;
  Services& operator=(const Services&) = delete;
  virtual ~Services() = default;

  const kadgate_auth_host* abi() const { return &abi_; }
  void set_check_only(bool check_only) { abi_.check_only = check_only; }
  void set_service_port(uint16_t port) { abi_.service_port = port; }

  virtual uint64_t MonotonicNs();
  virtual int64_t WallMs();
  virtual void Random(std::span<uint8_t> out);
  virtual void Log(uint32_t level, const std::string& escaped) = 0;

  virtual void Send(LinkId, ByteView) {}
  virtual void SetTimer(LinkId, uint64_t /*deadline_ns*/) {}
  virtual void Pass(LinkId, const std::string& /*principal*/, ByteView /*evidence*/) {}
  virtual void Refuse(LinkId, const std::string& /*reason*/, const std::string& /*escaped*/) {}
  virtual void Close(LinkId) {}
  virtual LinkId OpenSide(const kadgate_auth_address* /*remote*/, void* /*connection*/) {
    return 0;
  }
  virtual void Resolve(LinkId, uint32_t /*type*/, const std::string& /*name*/) {}
  virtual void Located(LinkId, const std::string& /*host*/, uint16_t /*port*/) {}
  virtual std::optional<Bytes> Load(ByteView /*key*/) { return std::nullopt; }
  virtual bool Store(ByteView /*key*/, ByteView /*value*/, int64_t /*expires_ms*/) { return false; }

 private:
  kadgate_auth_host abi_;
};

// A plug-in with its options. It checks what the plug-in returns, and stands in for the optional
// functions.
class Instance {
 public:
  // `services` must outlive it. An error is InvalidArgument, and begins with the plug-in's name.
  static absl::StatusOr<std::unique_ptr<Instance>> Create(const kadgate_auth_plugin& plugin,
                                                          const Spec& spec, Services& services);
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  ~Instance() { plugin_.destroy(state_); }

  const kadgate_auth_plugin& plugin() const { return plugin_; }
  const std::string& principal() const { return principal_; }

  void Listening(const kadgate_auth_address& local);
  void PrepareReload();  // From another thread.
  absl::Status Reload();
  void* Open(kadgate_auth_link_info info);

  std::optional<Bytes> Prove(const Binding& binding);
  Verdict Screen(const Binding& binding);
  Verdict Verify(const Binding& binding);
  bool Admitted(const Binding& binding);

  bool takes_notices() const { return plugin_.judge_notice != nullptr; }
  absl::StatusOr<wire::Notice> JudgeNotice(ByteView bytes);
  void HeedNotices(const std::vector<ByteView>& notices);
  size_t HeedFormerNotices(const std::vector<ByteView>& notices);
  std::set<std::string> NamedIn(ByteView notice);

 private:
  Instance(const kadgate_auth_plugin& plugin, void* state) : plugin_(plugin), state_(state) {}

  bool ReadPrincipal();
  Verdict Judge(decltype(kadgate_auth_plugin::verify) judge, const Binding& binding);

  kadgate_auth_plugin plugin_;
  void* state_;
  std::string principal_;
};

struct CommandResult {
  int exit_status = 0;
  std::string output;
  std::string error;
};

CommandResult RunCommand(const kadgate_auth_plugin& plugin, const Spec& spec,
                         const std::vector<std::string>& arguments, Services& services);

}  // namespace kadgate::plugins

#endif  // KADGATE_IO_PLUGINS_INSTANCE_H_
