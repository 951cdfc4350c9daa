#include "auth_plugins/dcp/websocket.h"

#include <openssl/evp.h>
#include <openssl/sha.h>
#include <wslay/wslay.h>

#include "absl/strings/ascii.h"
#include "auth_plugins/dcp/json.h"
#include "base/bytes.h"
#include "base/check.h"
#include "base/http/head_parser.h"

namespace kadgate::dcp {
namespace {

constexpr std::string_view kEndOfHead = "\r\n\r\n";
constexpr unsigned kSwitchingProtocols = 101;
constexpr size_t kKeySize = 24;  // 16 bytes in Base64.
constexpr char kUpgradeFields[] = "Upgrade: websocket\r\nConnection: Upgrade\r\n";
constexpr char kBadRequest[] =
    "HTTP/1.1 400 Bad Request\r\nSec-WebSocket-Version: 13\r\nConnection: close\r\n"
    "Content-Length: 0\r\n\r\n";

std::string Base64(ByteView bytes) {
  Bytes text(bytes.size() * 2 + 5);
  text.resize(EVP_EncodeBlock(text.data(), bytes.data(), bytes.size()));
  return std::string(AsText(text));
}

std::string AcceptFor(const std::string& key) {
  const std::string text = key + "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
  ByteArray<SHA_DIGEST_LENGTH> hash{};
  SHA1(AsBytes(text).data(), text.size(), hash.data());
  return Base64(hash);
}

std::string Field(const base::HttpHead& head, const std::string& name) {
  const auto found = head.fields.find(name);
  return found == head.fields.end() ? "" : found->second;
}

}  // namespace

WebSocket::WebSocket(RandomSource random, const std::string& host, const std::string& target)
    : random_(std::move(random)) {
  ByteArray<16> nonce{};
  random_(nonce);
  key_ = Base64(nonce);
  output_ = "GET " + target + " HTTP/1.1\r\nHost: " + host + "\r\n" + kUpgradeFields +
            "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: " + key_ + "\r\n\r\n";
}

WebSocket::WebSocket(bool (*serves)(std::string_view target)) : serves_(serves) {}

absl::Status WebSocket::Receive(std::string_view bytes, std::vector<std::string>& messages) {
  input_ = bytes;
  messages_ = &messages;
  if (!ended_ && context_ == nullptr) {
    status_ = ReceiveHead();
    if (!status_.ok() && serves_ != nullptr) output_ += kBadRequest;
  }
  if (open()) status_.Update(ReceiveFrames());
  if (!status_.ok()) ended_ = true;
  return status_;
}

absl::Status WebSocket::ReceiveHead() {
  // The first piece is parsed even if incomplete, so that another protocol is refused at once.
  const bool first = head_.empty();
  while (!input_.empty() && !head_.ends_with(kEndOfHead)) {
    if (head_.size() == kMaxHttpHeadSize) return absl::InvalidArgumentError("HTTP head too large");
    head_ += input_.front();
    input_.remove_prefix(1);
  }
  const bool complete = head_.ends_with(kEndOfHead);
  if (!first && !complete) return absl::OkStatus();
  using Parser = base::HttpHeadParser;
  Parser parser(serves_ != nullptr ? Parser::Kind::kRequest : Parser::Kind::kResponse);
  if (parser.Feed(head_) == Parser::Progress::kMalformed) {
    return absl::InvalidArgumentError("the peer does not speak HTTP");
  }
  if (!complete) return absl::OkStatus();

  const base::HttpHead& head = parser.head();
  const bool upgrade = head.upgrade && absl::AsciiStrToLower(Field(head, "upgrade")) == "websocket";
  if (serves_ != nullptr) {
    const std::string key = Field(head, "sec-websocket-key");
    if (!upgrade || head.method != "GET" || key.size() != kKeySize ||
        Field(head, "sec-websocket-version") != "13" || !serves_(head.target)) {
      return absl::InvalidArgumentError("not a request for Socket.IO 4 on WebSocket");
    }
    output_ += std::string("HTTP/1.1 101 Switching Protocols\r\n") + kUpgradeFields +
               "Sec-WebSocket-Accept: " + AcceptFor(key) + "\r\n\r\n";
  } else if (head.status != kSwitchingProtocols) {
    return absl::InvalidArgumentError("the WebSocket upgrade got HTTP " +
                                      std::to_string(head.status));
  } else if (!upgrade || Field(head, "sec-websocket-accept") != AcceptFor(key_)) {
    return absl::InvalidArgumentError("the WebSocket upgrade got a wrong answer");
  }
  StartFraming();
  return absl::OkStatus();
}

void WebSocket::StartFraming() {
  wslay_event_callbacks callbacks{};
  callbacks.recv_callback = [](wslay_event_context* context, uint8_t* out, size_t size, int,
                               void* self) -> ssize_t {
    std::string_view& input = static_cast<WebSocket*>(self)->input_;
    if (input.empty()) {
      wslay_event_set_error(context, WSLAY_ERR_WOULDBLOCK);
      return -1;
    }
    size = input.copy(reinterpret_cast<char*>(out), size);
    input.remove_prefix(size);
    return size;
  };
  callbacks.send_callback = [](wslay_event_context*, const uint8_t* data, size_t size, int,
                               void* self) -> ssize_t {
    static_cast<WebSocket*>(self)->output_ += AsText({data, size});
    return size;
  };
  callbacks.genmask_callback = [](wslay_event_context*, uint8_t* out, size_t size, void* self) {
    static_cast<WebSocket*>(self)->random_({out, size});
    return 0;
  };
  callbacks.on_msg_recv_callback = [](wslay_event_context*,
                                      const wslay_event_on_msg_recv_arg* message, void* data) {
    auto* self = static_cast<WebSocket*>(data);
    if (message->opcode == WSLAY_BINARY_FRAME) {
      self->status_ = absl::InvalidArgumentError("binary WebSocket message");
    } else if (message->opcode == WSLAY_TEXT_FRAME && self->status_.ok()) {
      self->messages_->emplace_back(AsText({message->msg, message->msg_length}));
    }
  };
  wslay_event_context* context = nullptr;
  const auto init =
      serves_ != nullptr ? wslay_event_context_server_init : wslay_event_context_client_init;
  base::Check(init(&context, &callbacks, this) == 0, "wslay_event_context_init");
  wslay_event_config_set_max_recv_msg_length(context, kMaxMessageSize);
  context_ = {context, wslay_event_context_free};
}

absl::Status WebSocket::ReceiveFrames() {
  wslay_event_context* context = context_.get();
  // wslay answers pings, a close and a broken rule by itself.
  if (wslay_event_recv(context) != 0 || wslay_event_send(context) != 0) {
    return absl::InvalidArgumentError("bad WebSocket frame");
  }
  if (wslay_event_get_read_enabled(context) != 0) return absl::OkStatus();
  ended_ = true;
  if (wslay_event_get_close_received(context) != 0) return absl::OkStatus();
  const bool too_large = wslay_event_get_status_code_sent(context) == WSLAY_CODE_MESSAGE_TOO_BIG;
  return absl::InvalidArgumentError(too_large ? "message too large" : "bad WebSocket frame");
}

void WebSocket::Send(std::string_view message) {
  if (!open()) return;
  const wslay_event_msg text{WSLAY_TEXT_FRAME, AsBytes(message).data(), message.size()};
  wslay_event_queue_msg(context_.get(), &text);
  wslay_event_send(context_.get());
}

void WebSocket::Close() {
  if (!open()) return;
  wslay_event_queue_close(context_.get(), WSLAY_CODE_NORMAL_CLOSURE, nullptr, 0);
  wslay_event_send(context_.get());
  ended_ = true;
}

}  // namespace kadgate::dcp
