#include "auth_plugins/erlang/name_probe.h"

namespace kadgate::auth::erlang {
namespace {

constexpr std::chrono::seconds kTimeToTellName(1);

class NameProbe final : public Connection, private Handshake::Delegate {
 public:
  NameProbe(const LocalNode& asker, std::function<void(const std::string&)> done)
      : handshake_(asker, *this), done_(std::move(done)) {}

  void Start() override {
    SetTimer(host().Now() + kTimeToTellName);
    handshake_.Initiate();
  }

  void Receive(ByteView bytes) override {
    input_.Append(bytes);
    while (const std::optional<ByteView> message = input_.Next(2)) handshake_.Receive(*message);
  }

  void Timer() override { Close(); }
  void Closed(std::string_view /*reason*/) override { done_(name_); }

 private:
  void Write(ByteView message) override { Send(FieldWriter().Sized(2, message).Finish()); }
  uint32_t NewChallenge() override { return 0; }
  const Cookies& cookies() const override { return none_; }
  bool ReplaceConnection() override { return false; }
  void Passed(const std::string& /*name*/) override { Close(); }
  void Failed(const char* /*reason*/, const std::string& /*detail*/) override { Close(); }

  Status Welcome(const std::string& name) override {
    name_ = name;
    return Status::kNotAllowed;
  }

  Handshake handshake_;
  const std::function<void(const std::string&)> done_;
  const Cookies none_;
  StreamBuffer input_;
  std::string name_;
};

}  // namespace

void ProbeName(Host host, const Address& node, const LocalNode& asker,
               const std::function<void(const std::string&)>& done) {
  if (host.OpenSide(node, std::make_unique<NameProbe>(asker, done)) == 0) done("");
}

}  // namespace kadgate::auth::erlang
