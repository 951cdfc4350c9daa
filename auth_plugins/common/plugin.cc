// Calls from a plug-in to the host.

#include "auth_plugins/common/plugin.h"

#include <arpa/inet.h>

#include <cstring>

namespace kadgate::auth {
namespace {

kadgate_auth_bytes Abi(ByteView bytes) { return {bytes.data(), bytes.size()}; }

}  // namespace

bool SameIp(const Address& a, const Address& b) {
  return a.family == b.family && std::memcmp(a.ip, b.ip, sizeof a.ip) == 0;
}

std::string IpText(const Address& address) {
  std::array<char, INET6_ADDRSTRLEN> text{};
  inet_ntop(address.family == 4 ? AF_INET : AF_INET6, address.ip, text.data(), text.size());
  return text.data();
}

std::optional<Address> ParseIp(const std::string& text, uint16_t port) {
  Address address{.port = port, .family = 4};
  if (inet_pton(AF_INET, text.c_str(), address.ip) == 1) return address;
  address.family = 6;
  if (inet_pton(AF_INET6, text.c_str(), address.ip) == 1) return address;
  return std::nullopt;
}

uint16_t Host::service_port() const {
  return abi_->size > offsetof(kadgate_auth_host, service_port) ? abi_->service_port : 0;
}

void Host::Debug(const std::string& text) const {
  abi_->log(abi_->context, KADGATE_AUTH_LOG_DEBUG, text.c_str());
}

void Host::Info(const std::string& text) const {
  abi_->log(abi_->context, KADGATE_AUTH_LOG_INFO, text.c_str());
}

void Host::Warn(const std::string& text) const {
  abi_->log(abi_->context, KADGATE_AUTH_LOG_WARNING, text.c_str());
}

std::optional<Bytes> Host::Load(ByteView key) const {
  Bytes value;
  const auto append = [](void* context, kadgate_auth_bytes bytes) {
    auto& out = *static_cast<Bytes*>(context);
    out.insert(out.end(), bytes.data, bytes.data + bytes.size);
  };
  if (!abi_->load(abi_->context, Abi(key), {&value, append})) return std::nullopt;
  return value;
}

bool Host::Store(ByteView key, ByteView value, int64_t expires_ms) const {
  return abi_->store(abi_->context, Abi(key), Abi(value), expires_ms);
}

LinkId Host::OpenSide(const std::optional<Address>& remote,
                      std::unique_ptr<Connection> connection) const {
  const LinkId link = abi_->open_side(abi_->context, remote ? &*remote : nullptr, connection.get());
  if (link != 0) connection.release()->Attach(*this, link);
  return link;
}

void Host::Refuse(LinkId link, const char* reason, const std::string& detail) const {
  abi_->refuse(abi_->context, link, reason, detail.c_str());
}

void Host::Located(LinkId link, const std::string& host, uint16_t port) const {
  abi_->located(abi_->context, link, host.c_str(), port);
}

void Connection::Attach(Host host, LinkId link) {
  host_ = host;
  link_ = link;
  Start();
}

void Connection::Send(ByteView bytes) const {
  host_.abi_->send(host_.abi_->context, link_, Abi(bytes));
}

void Connection::SetTimer(Instant deadline) const {
  host_.abi_->set_timer(host_.abi_->context, link_, deadline.count());
}

void Connection::Resolve(uint32_t type, const std::string& name) const {
  host_.abi_->resolve(host_.abi_->context, link_, type, name.c_str());
}

void Connection::Pass(const std::string& principal, ByteView evidence) const {
  // The ABI's string would end early, and name somebody else.
  if (principal.find('\0') != std::string::npos) return Fail("malformed", "a zero byte in a name");
  host_.abi_->pass(host_.abi_->context, link_, principal.c_str(), Abi(evidence));
}

void Connection::Refuse(const char* reason, const std::string& detail) const {
  host_.Refuse(link_, reason, detail);
}

void Connection::Fail(const char* reason, const std::string& detail) const {
  Refuse(reason, detail);
  Close();
}

}  // namespace kadgate::auth
