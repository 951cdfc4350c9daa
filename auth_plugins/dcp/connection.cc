#include "auth_plugins/dcp/connection.h"

#include <algorithm>

#include "auth_plugins/dcp/memory.h"
#include "auth_plugins/dcp/session.h"
#include "auth_plugins/dcp/socket_io.h"

namespace kadgate::dcp {
namespace {

// Every stamp is a write to the disk, and a holder of no grant can still open a session.
constexpr int kMaxStampsPerSession = 64;

std::string EndpointText(const auth::Address& address) {
  const std::string ip = auth::IpText(address);
  return (address.family == 6 ? "[" + ip + "]" : ip) + ":" + std::to_string(address.port);
}

class SessionLink final : public auth::Connection, private SessionHost {
 public:
  SessionLink(const Settings& settings, const auth::LinkInfo& info)
      : settings_(settings),
        own_(settings.key.public_key()),
        initiator_(info.role == KADGATE_AUTH_INITIATOR),
        endpoint_(EndpointText(info.remote)) {}

  void Start() override {
    if (initiator_) {
      const RandomSource random = [this](std::span<uint8_t> out) { host().Fill(out); };
      transport_ = std::make_unique<SocketIo>(random, endpoint_, settings_.path);
    } else {
      transport_ = std::make_unique<SocketIo>(NewToken());
      SchedulePing();
    }
    Flush();
  }

  void Receive(ByteView bytes) override {
    std::vector<std::string> envelopes;
    const absl::Status status = transport_->Receive(AsText(bytes), envelopes);
    if (!session_ && transport_->connected()) {
      session_ =
          std::make_unique<Session>(initiator_ ? Session::Role::kInitiator : Session::Role::kTarget,
                                    settings_.key, static_cast<SessionHost&>(*this));
    }
    for (const std::string& envelope : envelopes) {
      session_->Receive(envelope);
      Judge();
    }
    if (session_) {
      for (const std::string& envelope : session_->TakeOutput()) transport_->Send(envelope);
      if (session_->ended()) transport_->Disconnect();
    }
    Flush();
    if (transport_->ended()) Finish(status);
  }

  void Timer() override {
    transport_->Ping();
    Flush();
    SchedulePing();
  }

 private:
  // Acts once, when the peer has proved its address.
  void Judge() {
    const auto peer = session_->proven();
    if (!peer || !principal_.empty()) return;
    principal_ = peer->ToString();
    if (!settings_.MightAdmit(*peer)) {
      return session_->Fail("not_allowed", principal_ + " is not allowed", "EPERM");
    }
    if (!initiator_) return Pass(principal_);
    if (const auto known = RecallIdentity(host(), endpoint_); known && *known != principal_) {
      session_->Fail("address_changed",
                     "EADDRCHANGE: " + endpoint_ + " was " + *known + " and is now " + principal_ +
                         "; SIGHUP accepts the change",
                     "EADDRCHANGE");
    }
  }

  // An initiator's verdict waits for the end of the session: the target has then counted us too,
  // and is not left with a session that nobody will close.
  void Finish(const absl::Status& status) {
    const auto failure = session_ ? session_->failure() : std::nullopt;
    if (failure) {
      Refuse(failure->reason, failure->detail);
    } else if (!status.ok()) {
      Refuse("malformed", std::string(status.message()));
    } else if (initiator_ && session_ && session_->confirmed()) {
      Pass(principal_, AsBytes(endpoint_));
    }
    Close();
  }

  void Flush() {
    if (const std::string bytes = transport_->TakeOutput(); !bytes.empty()) Send(AsBytes(bytes));
  }

  void SchedulePing() { SetTimer(host().Now() + std::chrono::milliseconds(kPingIntervalMs)); }

  int64_t NowMs() override { return host().WallMs(); }
  std::string NewToken() override { return ToHex(host().Random<16>()); }

  Stamp UseStamp(const std::string& stamp, int64_t until_ms) override {
    if (++stamps_ > kMaxStampsPerSession) return Stamp::kNotKept;
    return dcp::UseStamp(host(), stamp, until_ms);
  }

  bool IsMember(const Address& peer, const Json& request) override {
    const auto vouches = [&](const Address& owner) {
      return Authorizes(request, owner, own_, peer);
    };
    const bool listed = settings_.allowed.contains(peer) && !settings_.RevokedAt(peer);
    return settings_.MightAdmit(peer) && (listed || std::ranges::any_of(settings_.owners, vouches));
  }

  const Settings& settings_;
  const Address own_;
  const bool initiator_;
  const std::string endpoint_;
  std::unique_ptr<SocketIo> transport_;
  std::unique_ptr<Session> session_;
  std::string principal_;
  int stamps_ = 0;
};

}  // namespace

std::unique_ptr<auth::Connection> NewConnection(const Settings& settings,
                                                const auth::LinkInfo& info) {
  return std::make_unique<SessionLink>(settings, info);
}

}  // namespace kadgate::dcp
