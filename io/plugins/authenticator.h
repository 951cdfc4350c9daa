// A plug-in and its host, as the gate sees them.

#ifndef KADGATE_IO_PLUGINS_AUTHENTICATOR_H_
#define KADGATE_IO_PLUGINS_AUTHENTICATOR_H_

#include "dht/authenticator.h"
#include "io/plugins/host.h"
#include "io/plugins/notice_folder.h"

namespace kadgate::plugins {

class PluginAuthenticator final : public dht::Authenticator {
 public:
  // As Host::Create. It sets `options.on_accepted` itself.
  static absl::StatusOr<std::unique_ptr<PluginAuthenticator>> Create(
      uv_loop_t* loop, const kadgate_auth_plugin& plugin, const Spec& spec, Host::Options options);

  Host& host() { return *host_; }

  bool is_stream() const { return host_->instance().plugin().transport == KADGATE_AUTH_STREAM; }
  void set_outer_port(uint16_t port) { outer_port_ = port; }

  std::string name() const override { return host_->instance().plugin().name; }
  std::string record_key() const override { return host_->instance().plugin().record_key; }
  std::string principal() const override { return host_->instance().principal(); }
  uint16_t port() const override { return outer_port_ != 0 ? outer_port_ : host_->port(); }
  bool listens() const override { return host_->listens(); }

  void Dial(const Endpoint& remote, const std::string& expected, Callback done) override;

  std::optional<Bytes> Prove(const Binding& binding) override {
    return host_->instance().Prove(binding);
  }
  Verdict Screen(const Binding& binding) override { return host_->instance().Screen(binding); }
  Verdict Verify(const Binding& binding) override { return host_->instance().Verify(binding); }
  bool Admitted(const Binding& binding) override { return host_->instance().Admitted(binding); }

  void IfAffordable(const IpAddress& stranger, const std::function<void()>& work) override {
    host_->IfAffordable(stranger, work);
  }

  bool takes_notices() const override { return host_->instance().takes_notices(); }
  absl::StatusOr<wire::Notice> JudgeNotice(ByteView bytes) override {
    return host_->instance().JudgeNotice(bytes);
  }
  void HeedNotices(const std::vector<ByteView>& notices) override {
    host_->instance().HeedNotices(notices);
  }
  size_t HeedFormerNotices(const std::vector<ByteView>& notices) override {
    return host_->instance().HeedFormerNotices(notices);
  }
  std::set<std::string> NamedIn(ByteView notice) override {
    return host_->instance().NamedIn(notice);
  }
  dht::NoticeStore* notice_store() override { return notices_ ? &*notices_ : nullptr; }

 private:
  std::unique_ptr<Host> host_;
  std::optional<NoticeFolder> notices_;
  uint16_t outer_port_ = 0;
};

}  // namespace kadgate::plugins

#endif  // KADGATE_IO_PLUGINS_AUTHENTICATOR_H_
