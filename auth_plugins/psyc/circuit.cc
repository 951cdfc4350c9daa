#include "auth_plugins/psyc/circuit.h"

#include <utility>

namespace kadgate::psyc {
namespace {

constexpr char kRequest[] = "_request_authorization";
constexpr char kSuccess[] = "_status_authorization";
constexpr char kBadSource[] = "_error_invalid_uniform_source";
constexpr char kBadTarget[] = "_error_invalid_uniform_target";
constexpr char kSource[] = "_uniform_source";
constexpr char kTarget[] = "_uniform_target";

constexpr std::string_view kNameNotListed = "name_not_listed";
constexpr size_t kMaxOpeningSize = 1024;
constexpr size_t kQuotedSize = 80;  // Of a peer's text, in a refusal. The host escapes it.

std::string Quoted(std::string_view text) { return std::string(text.substr(0, kQuotedSize)); }

// The root uniform in an entity variable, with its host made canonical.
std::optional<Uniform> RootIn(const Packet& packet, const char* name) {
  auto uniform = Uniform::Parse(Find(packet.entity, name).value_or(""));
  const auto host = uniform ? CanonicalHost(uniform->host) : std::nullopt;
  if (!uniform || !host || !uniform->IsRoot()) return std::nullopt;
  uniform->host = *host;
  return uniform;
}

}  // namespace

Circuit::Circuit(Role role, bool encrypted, CircuitHost& host)
    : role_(role), encrypted_(encrypted), host_(host) {
  if (role_ == Role::kInitiator) Write({});
}

void Circuit::Request(const Uniform& source, const Uniform& target, const std::string& tag) {
  const Packet request{
      .routing = {{':', "_tag", tag}},
      .entity = {{':', kSource, source.root + "/"}, {':', kTarget, target.root + "/"}},
      .method = kRequest};
  claims_.push_back({target, CanonicalHost(target.host).value_or(""), request, true});
  CheckClaims();
}

void Circuit::Receive(std::string_view bytes) {
  if (CatchOldError(bytes)) return;
  while (!ended_ && !bytes.empty()) {
    const auto next = parser_.Next(bytes);
    if (!next.ok()) {
      return Fail(greeted_ ? "_error_invalid_syntax" : "_error_syntax_initialization", "malformed",
                  std::string(next.status().message()));
    }
    if (const std::optional<Packet>& packet = *next) OnPacket(*packet);
  }
}

// psyced says why it will not talk in the older syntax, where a dot on a line ends a packet.
// Returns whether the bytes are, or may yet be, part of such an error.
bool Circuit::CatchOldError(std::string_view bytes) {
  if (ended_ || opening_.size() >= kMaxOpeningSize) return false;
  opening_ += bytes.substr(0, kMaxOpeningSize);
  const std::string text = "\n" + opening_;
  const size_t start = text.find("\n_error");
  const size_t end = start == std::string::npos ? start : text.find("\n.\n", start);
  if (end == std::string::npos || text.find("\n|\n", start) < end) {
    return role_ == Role::kInitiator && opening_.starts_with('.');
  }
  const std::string method = text.substr(start + 1, text.find('\n', start + 1) - start - 1);
  OnError(method, "");
  return true;
}

void Circuit::OnError(const std::string& method, const std::string& text) {
  const std::string hint = method.ends_with("_cipher") ? host_.CipherHint() : "";
  // A log line has little room, and the hint says more than the peer's text.
  const std::string said = Quoted(text.empty() || !hint.empty() ? method : method + " " + text);
  host_.Refused("rejected", "the peer sent " + said + (hint.empty() ? "" : "; " + hint));
  End();
}

void Circuit::OnPacket(const Packet& packet) {
  const auto source = Find(packet.routing, "_source");
  const bool routed = source || Find(packet.routing, "_target") || Find(packet.routing, "_context");
  const bool error = !routed && packet.method.starts_with("_error");
  if (error && packet.method != kBadSource && packet.method != kBadTarget) {
    return OnError(packet.method, packet.data);
  }
  // psyced does not greet a peer on its own host, so only an acceptor waits for that.
  if (!std::exchange(greeted_, true) && role_ == Role::kAcceptor) {
    if (packet != Packet()) return Fail("_error_syntax_initialization", "malformed", "no greeting");
    Write({});
  } else if (source) {
    // Nothing here receives messages, but one from a host that the peer is not ends the circuit.
    const auto uniform = Uniform::Parse(*source);
    const std::string host = CanonicalHost(uniform ? uniform->host : "").value_or("");
    if (!verified_.contains(host) && !(encrypted_ && host_.Certified(host))) {
      Fail("_error_dispatch", "unauthorized_source", "a packet came from " + Quoted(*source));
    }
  } else if (!routed && packet.method == kRequest) {
    OnRequest(packet);
  } else if (error || (!routed && packet.method == kSuccess)) {
    OnReply(packet);
  }
}

void Circuit::OnRequest(const Packet& request) {
  if (++requests_ > kMaxAuthorizations) {
    return Fail("_error_circuit", "oversized", "too many requests on one circuit");
  }
  const auto target = RootIn(request, kTarget);
  if (!target || !host_.HostedHere(target->host)) {
    Decline(request, kBadTarget, "wrong_target",
            Quoted(Find(request.entity, kTarget).value_or("")) + " is not hosted here");
    if (encrypted_) End();
    return;
  }
  const auto source = RootIn(request, kSource);
  if (!source) return Decline(request, kBadSource, "malformed", "the source is no root uniform");
  claims_.push_back({*source, source->host, request});
  CheckClaims();
}

void Circuit::OnReply(const Packet& reply) {
  auto tag = Find(reply.routing, "_tag_relay");
  if (!tag) tag = Find(reply.routing, "_tag_reply");
  if (!asked_ || tag != Find(asked_->request.routing, "_tag")) {
    return Fail("_error_circuit", "malformed", "a reply to no request of ours");
  }
  const Claim claim = *asked_;
  asked_.reset();
  if (reply.method != kSuccess) return host_.Refused("rejected", "the peer sent " + reply.method);
  for (const char* name : {kSource, kTarget}) {
    if (Find(reply.entity, name) != Find(claim.request.entity, name)) {
      return Fail("_error_circuit", "malformed", "the reply does not echo our uniforms");
    }
  }
  host_.Authorized(claim.host);
}

void Circuit::CheckClaims() {
  while (!ended_ && !looking_up_ && !claims_.empty()) {
    const std::string host = claims_.front().host;
    if (encrypted_ && !host_.Certified(host)) {
      Settle(kNameNotListed.data(), host + " is not in the certificate");
    } else if (!host_.Allows(host)) {
      Settle("not_allowed", host + " matches no allow pattern");
    } else if (encrypted_ || verified_.contains(host)) {
      Settle(nullptr, "");
    } else {
      looking_up_ = true;
      host_.Lookup(Uniform(claims_.front().uniform));
    }
  }
}

void Circuit::Resolved(bool matches, const std::string& detail) {
  if (ended_ || !std::exchange(looking_up_, false)) return;
  Settle(matches ? nullptr : "dns_mismatch", detail);
  CheckClaims();
}

// Acts on the first claim, which holds if there is no `reason` against it.
void Circuit::Settle(const char* reason, const std::string& detail) {
  Claim claim = std::move(claims_.front());
  claims_.pop_front();
  if (reason != nullptr) {
    if (claim.ours) {
      host_.Refused(reason, detail);
    } else {
      Decline(claim.request, kBadSource, reason, detail);
    }
    if (reason == kNameNotListed) End();
    return;
  }
  verified_.insert(claim.host);
  if (claim.ours) {
    Write(claim.request);
    asked_ = std::move(claim);
    return;
  }
  Reply(claim.request, kSuccess);
  if (role_ == Role::kAcceptor) host_.Authorized(claim.host);
}

void Circuit::Reply(const Packet& request, const char* method, const std::string& text) {
  Packet reply{.method = method, .data = text};
  if (auto tag = Find(request.routing, "_tag")) reply.routing.push_back({':', "_tag_relay", *tag});
  for (const char* name : {kSource, kTarget}) {
    if (auto value = Find(request.entity, name)) reply.entity.push_back({':', name, *value});
  }
  Write(reply);
}

void Circuit::Decline(const Packet& request, const char* method, const char* reason,
                      const std::string& detail) {
  Reply(request, method, std::string_view(method) == kBadTarget ? "Unknown host." : "");
  if (role_ == Role::kAcceptor) host_.Refused(reason, detail);
}

void Circuit::Fail(const char* method, const char* reason, const std::string& detail) {
  if (ended_) return;
  Write({.method = method, .data = detail});
  host_.Refused(reason, detail);
  End();
}

void Circuit::Write(const Packet& packet) {
  if (const auto bytes = Render(packet); bytes.ok() && !ended_) host_.Write(*bytes);
}

void Circuit::End() {
  if (!std::exchange(ended_, true)) host_.End();
}

}  // namespace kadgate::psyc
