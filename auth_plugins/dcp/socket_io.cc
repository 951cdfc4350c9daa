#include "auth_plugins/dcp/socket_io.h"

#include <algorithm>

#include "auth_plugins/dcp/json.h"

namespace kadgate::dcp {
namespace {

// The first digit is Engine.IO's packet type. After a 4, the second is Socket.IO's.
constexpr std::string_view kOpen = "0", kClose = "1", kPing = "2", kPong = "3", kNoop = "6";
constexpr std::string_view kConnect = "40", kDisconnect = "41", kEvent = "42";

constexpr int kPingTimeoutMs = 20'000;
constexpr size_t kQuotedSize = 60;  // Of a peer's packet, in an error.

bool AsksForWebSocket(std::string_view target) {
  std::string query(target.substr(std::min(target.find('?'), target.size())));
  query += '&';
  query.front() = '&';
  return query.find("&EIO=4&") != std::string::npos &&
         query.find("&transport=websocket&") != std::string::npos;
}

std::string Packet(std::string_view type, const Json& data) {
  return std::string(type) + data.Dump();
}

absl::Status OnEvent(std::string_view text, std::vector<std::string>& envelopes) {
  const auto event = Json::Parse(text);
  if (!event.ok()) return event.status();
  const auto& items = event->items();
  if (items.size() != 2 || items[0].string() != "message") return absl::OkStatus();
  const std::string& message = items[1].string();
  if (message.starts_with('{')) {
    envelopes.push_back(message);
    return absl::OkStatus();
  }
  // Capabilities, transport acks and debug text need no answer. We announce no capabilities, so
  // nothing comes out of order, and only a message far beyond our limit would come in fragments.
  const bool capabilities = message.starts_with('E') && message.size() > 5 && message[5] == 'P';
  if (capabilities || message.starts_with('A') || message.starts_with('T')) return absl::OkStatus();
  return absl::InvalidArgumentError("unsupported message " + message.substr(0, kQuotedSize));
}

}  // namespace

SocketIo::SocketIo(RandomSource random, const std::string& host, const std::string& path)
    : socket_(std::move(random), host, path + "?EIO=4&transport=websocket") {}

SocketIo::SocketIo(std::string session_id)
    : socket_(AsksForWebSocket), session_id_(std::move(session_id)) {}

absl::Status SocketIo::Receive(std::string_view bytes, std::vector<std::string>& envelopes) {
  std::vector<std::string> packets;
  absl::Status framing = socket_.Receive(bytes, packets);
  if (!session_id_.empty() && state_ == State::kUpgrading && socket_.open()) {
    state_ = State::kOpen;
    socket_.Send(Packet(kOpen, Json::Object({{"sid", session_id_},
                                             {"upgrades", Json::Array()},
                                             {"pingInterval", Json::Number(kPingIntervalMs)},
                                             {"pingTimeout", Json::Number(kPingTimeoutMs)},
                                             {"maxPayload", Json::Number(kMaxMessageSize)}})));
  }
  for (const std::string& packet : packets) {
    if (packet == kClose || packet == kDisconnect) {
      socket_.Close();
      break;
    }
    if (absl::Status status = OnPacket(packet, envelopes); !status.ok()) {
      Disconnect();
      return framing.ok() ? status : framing;
    }
  }
  return framing;
}

absl::Status SocketIo::OnPacket(std::string_view packet, std::vector<std::string>& envelopes) {
  const bool server = !session_id_.empty();
  if (packet.starts_with(kEvent) && connected()) {
    return OnEvent(packet.substr(kEvent.size()), envelopes);
  }
  if (packet.starts_with(kOpen) && !server && state_ == State::kUpgrading) {
    state_ = State::kOpen;
    socket_.Send(kConnect);
  } else if ((packet == kConnect || packet.starts_with("40{")) && state_ == State::kOpen) {
    state_ = State::kConnected;
    if (server) socket_.Send(Packet(kConnect, Json::Object({{"sid", session_id_}})));
  } else if (packet == kPing) {
    socket_.Send(kPong);
  } else if (packet != kPong && packet != kNoop) {
    return absl::InvalidArgumentError("unexpected Socket.IO packet " +
                                      std::string(packet.substr(0, kQuotedSize)));
  }
  return absl::OkStatus();
}

void SocketIo::Send(const std::string& envelope) {
  socket_.Send(Packet(kEvent, Json::Array({"message", envelope})));
}

void SocketIo::Disconnect() {
  if (connected()) socket_.Send(kDisconnect);
  socket_.Close();
}

}  // namespace kadgate::dcp
