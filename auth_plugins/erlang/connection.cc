#include "auth_plugins/erlang/connection.h"

#include "auth_plugins/common/patterns.h"
#include "auth_plugins/erlang/epmd.h"
#include "auth_plugins/erlang/name_probe.h"
#include "auth_plugins/erlang/ping.h"

namespace kadgate::auth::erlang {
namespace {

// A quarter of the default net_ticktime. Answering the peer's ticks as well serves a shorter one.
constexpr std::chrono::seconds kTickInterval(15);
constexpr std::chrono::milliseconds kMinTickInterval(200);

}  // namespace

bool Node::Allows(std::string_view name) const { return !allow || MatchesAny(*allow, name); }

TcpConnection::TcpConnection(Node& node, const LinkInfo& info)
    : node_(node),
      initiator_(info.role == KADGATE_AUTH_INITIATOR),
      local_(info.local),
      remote_(info.remote),
      peer_(info.expected),
      dialled_(Target::Parse(info.target).value_or(Target()).name),
      handshake_(node.local, *this) {
  node_.connections.insert(this);
}

void TcpConnection::Start() {
  if (!initiator_) return;
  if (node_.service_port == 0 || !node_.service_name.empty()) return Initiate();
  phase_ = Phase::kAwaitingName;
  if (!std::exchange(node_.asking_service, true)) AskService();
}

void TcpConnection::AskService() {
  Address service = local_;
  service.port = node_.service_port;
  LocalNode asker = node_.local;
  asker.name = AliasOf(asker.name);
  ProbeName(host(), service, asker, [&node = node_, host = host()](const std::string& name) {
    node.asking_service = false;
    node.service_name = name;
    const std::string& own = node.local.name;
    if ((name.empty() || name == own) && !std::exchange(node.warned_of_alias, true)) {
      host.Warn((name.empty() ? "the announced node does not tell its name"
                              : own + " is the announced node's name") +
                ", so this node dials as " + AliasOf(own) + "; dial-name= chooses another");
    }
    for (TcpConnection* each : node.connections) {
      if (each->phase_ == Phase::kAwaitingName) each->Initiate();
    }
  });
}

void TcpConnection::Initiate() {
  const std::string& name = node_.local.name;
  const bool ours =
      node_.service_port == 0 || (!node_.service_name.empty() && node_.service_name != name);
  phase_ = Phase::kHandshake;
  handshake_.Initiate(ours ? name : AliasOf(name));
}

void TcpConnection::Receive(ByteView bytes) {
  if (phase_ == Phase::kAwaitingName) return Failed("malformed", "it spoke first");
  input_.Append(bytes);
  while (phase_ != Phase::kDown) {
    const bool up = phase_ == Phase::kUp;
    const size_t width = up ? 4 : 2;
    if (input_.Announced(width) > (up ? kMaxPacketSize : kMaxMessageSize)) {
      return Failed("oversized",
                    "a message of " + std::to_string(input_.Announced(width)) + " bytes");
    }
    const std::optional<ByteView> message = input_.Next(width);
    if (!message) return;
    up ? OnPacket(*message) : handshake_.Receive(*message);
  }
}

void TcpConnection::Timer() { SendPacket({}); }

void TcpConnection::Closed(std::string_view reason) {
  if (reason == "closed") handshake_.HungUp();
  if (reason == "timeout") handshake_.WentSilent("timeout");
}

void TcpConnection::Write(ByteView message) { Send(FieldWriter().Sized(2, message).Finish()); }

uint32_t TcpConnection::NewChallenge() { return LoadBigEndian(host().Random<4>()); }

Status TcpConnection::Welcome(const std::string& name) {
  // A peer that showed the gate one cookie must not draw a digest under another node's.
  if (!peer_.empty() && cookies().Out(name) != cookies().Out(peer_)) dialled_ = peer_;
  peer_ = name;
  if (!dialled_.empty() && name != dialled_) {
    Failed("name_mismatch", "dialled " + dialled_ + ", and " + name + " answered");
    return Status::kNotAllowed;
  }
  if (!node_.Allows(name)) return Status::kNotAllowed;
  if (initiator_) return Status::kOk;
  if (FindOther(Phase::kUp, false) != nullptr) return Status::kAlive;
  TcpConnection* outgoing = FindOther(Phase::kHandshake, true);
  if (outgoing == nullptr || name == node_.local.name) return Status::kOk;
  // Of two nodes that dial each other, the one with the greater name goes on.
  if (name < node_.local.name) return Status::kNok;
  outgoing->Failed(KADGATE_AUTH_REASON_BUSY, name + " is dialling us");
  return Status::kOkSimultaneous;
}

bool TcpConnection::ReplaceConnection() {
  return node_.owns_name && FindOther(Phase::kUp, false) == nullptr;
}

void TcpConnection::Passed(const std::string& name) {
  Pass(name);
  if (initiator_) {
    phase_ = Phase::kDown;
    return Close();
  }
  // A real node drops the old connection before the newcomer has shown the cookie.
  if (TcpConnection* old = FindOther(Phase::kUp, false)) old->Failed("closed", "");
  phase_ = Phase::kUp;
  last_sent_ = host().Now();
  SetTimer(last_sent_ + kTickInterval);
}

void TcpConnection::Failed(const char* reason, const std::string& detail) {
  phase_ = Phase::kDown;
  Fail(reason, detail);
}

// Another connection with the same peer. The IP counts too, since anybody can claim a name.
TcpConnection* TcpConnection::FindOther(Phase phase, bool initiator) const {
  for (TcpConnection* other : node_.connections) {
    if (other != this && other->phase_ == phase && other->initiator_ == initiator &&
        other->peer_ == peer_ && SameIp(other->remote_, remote_)) {
      return other;
    }
  }
  return nullptr;
}

void TcpConnection::OnPacket(ByteView packet) {
  if (packet.empty()) {
    if (host().Now() >= last_sent_ + kMinTickInterval) SendPacket({});
  } else if (const std::optional<Bytes> reply = AnswerPing(packet)) {
    SendPacket(*reply);
  }
}

void TcpConnection::SendPacket(ByteView packet) {
  Send(FieldWriter().Sized(4, packet).Finish());
  last_sent_ = host().Now();
  SetTimer(last_sent_ + kTickInterval);
}

}  // namespace kadgate::auth::erlang
