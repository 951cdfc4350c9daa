#include "auth_plugins/dcp/session.h"

#include <algorithm>
#include <array>
#include <charconv>

namespace kadgate::dcp {
namespace {

constexpr char kVersion[] = "5.3.0";
constexpr char kCompatible[] = "^5.2.0";

// In seconds, as dcp-client has them.
constexpr int kMinTtl = 15;
constexpr int kDefaultTtl = 120;
constexpr int kMaxTtl = 600;

constexpr char kWrongNonce[] = "DCPC-1026";
constexpr char kNormalClose[] = "EPIPE";

bool IsToken(const Json& json) {
  return !json.string().empty() && json.string().size() <= kMaxTokenSize;
}

// The host escapes what we report.
std::string Quoted(const Json& json) { return json.string().substr(0, 40); }

std::string Identity(const Json& body) { return body["type"].string() + " " + body["id"].string(); }

}  // namespace

bool IsCompatible(std::string_view version) {
  version = version.substr(0, version.find('+'));  // Build metadata does not count.
  std::array<unsigned, 3> parts{};
  const char* at = version.data();
  const char* end = at + version.size();
  for (unsigned& part : parts) {
    if (at != version.data() && (at == end || *at++ != '.')) return false;
    const auto [next, error] = std::from_chars(at, end, part);
    if (error != std::errc()) return false;
    at = next;
  }
  return at == end && parts[0] == 5 && parts[1] >= 2;
}

Session::Session(Role role, const crypto::PrivateKey& key, SessionHost& host)
    : role_(role), key_(key), host_(host), sid_(host.NewToken()) {
  if (role_ == Role::kInitiator) {
    Enqueue(Request("connect", Json::Object({{"version", kVersion}, {"sid", sid_}})));
  }
}

void Session::Receive(std::string_view message) {
  if (ended_) return;
  const auto envelope = Open(message);
  if (!envelope.ok()) {
    return Fail(absl::IsUnauthenticated(envelope.status()) ? "bad_signature" : "malformed",
                std::string(envelope.status().message()), "EINVAL");
  }
  if (!peer_) peer_ = envelope->owner;
  if (peer_ != envelope->owner) {
    return Fail("bad_signature", "the signer changed to " + envelope->owner.ToString(), "EINVAL");
  }

  const Json& body = envelope->body;
  if (body["type"].string() == "ack") return OnAck(body);
  if (!IsToken(body["id"]) || !IsToken(body["ackToken"])) {
    return Fail("malformed", "a message has no id or no ackToken", "EINVAL");
  }
  if (Identity(body) == latest_) return Acknowledge(body);
  if (proven_) return OnSessionMessage(body);
  if (role_ == Role::kInitiator) return OnConnectResponse(body);
  if (dcpsid_.empty()) return OnConnect(body);
  Fail("bad_ack", "a message came in place of the ack of our response", "EINVAL");
}

void Session::Fail(const char* reason, std::string detail, const char* code) {
  if (ended_) return;
  if (proven_) Transmit(Request("close", code));
  failure_ = {reason, std::move(detail)};
  ended_ = true;
}

void Session::OnAck(const Json& ack) {
  const std::string& token = ack["token"].string();
  if (!token.empty() && token == last_acked_) return;
  if (awaited_.empty() || token != awaited_ || !IsToken(ack["nonce"])) {
    return Fail("bad_ack", "an ack does not echo our token", "EINVAL");
  }
  last_acked_ = std::exchange(awaited_, {});
  peer_nonce_ = ack["nonce"];
  if (role_ == Role::kTarget) proven_ = true;
  // dcp-client hangs up before it answers a close, so the ack is the end.
  ended_ = closing_ && queue_.empty();
  Flush();
}

void Session::OnConnect(const Json& request) {
  const Json& payload = request["payload"];
  const Json& data = payload["data"];
  if (request["type"].string() != "request" || payload["operation"].string() != "connect" ||
      !IsToken(data["sid"])) {
    return Fail("malformed", "the first message is not a connect", "EINVAL");
  }
  Acknowledge(request);
  if (!IsCompatible(data["version"].string())) {
    RespondError(request, "EVERSION", kCompatible);
    return Fail("version", "EVERSION: the initiator speaks " + Quoted(data["version"]), "EVERSION");
  }
  dcpsid_ = data["sid"].string() + sid_;
  Respond(request, true, Json::Object({{"version", kVersion}, {"operation", "connect"}}));
}

void Session::OnConnectResponse(const Json& response) {
  if (response["type"].string() != "response" ||
      open_requests_.erase(response["id"].string()) == 0) {
    return Fail("malformed", "the first message is not the response to our connect", "EINVAL");
  }
  Acknowledge(response);
  const Json& payload = response["payload"];
  if (!response["success"].is_true()) {
    return Fail(payload["code"].string() == "EVERSION" ? "version" : "rejected",
                "the target refused: " + Quoted(payload["code"]) + " " + Quoted(payload["message"]),
                "EINVAL");
  }
  if (!IsCompatible(payload["version"].string())) {
    return Fail("version", "ETARGETVERSION: the target speaks " + Quoted(payload["version"]),
                "EVERSION");
  }
  const std::string& dcpsid = response["dcpsid"].string();
  if (!IsToken(response["dcpsid"]) || !dcpsid.starts_with(sid_) || dcpsid == sid_) {
    return Fail("bad_session", "EDCPSID: the dcpsid does not extend our sid", "EDCPSID");
  }
  dcpsid_ = dcpsid;
  proven_ = true;
  Enqueue(Request("keepalive", Json::Number(host_.NowMs())));
}

void Session::OnSessionMessage(const Json& body) {
  if (body["dcpsid"].string() != dcpsid_) return Fail("bad_session", "wrong dcpsid", "EDCPSID");
  if (body["nonce"].string() != own_nonce_) return Fail("bad_nonce", "wrong nonce", kWrongNonce);
  std::span<const Json> messages(&body, 1);
  if (body["type"].string() == "batch") messages = body["payload"].items();
  if (messages.size() > kMaxBatchSize) return Fail("malformed", "batch too large", "EINVAL");
  Acknowledge(body);
  for (const Json& message : messages) {
    if (ended_) return;
    const std::string& type = message["type"].string();
    if (type == "request" && IsToken(message["id"])) {
      OnRequest(message);
    } else if (type == "response") {
      OnResponse(message);
    } else if (type != "notification") {
      Fail("malformed", "unexpected message of type " + Quoted(message["type"]), "EINVAL");
    }
  }
}

void Session::OnRequest(const Json& request) {
  const Json& payload = request["payload"];
  const std::string& operation = payload["operation"].string();
  if (operation == "close") {
    if (role_ == Role::kInitiator && !confirmed_) {
      failure_ = {"rejected", "the target closed the session: " + Quoted(payload["data"])};
    }
    // Without a response, dcp-client waits seven seconds before it counts the session as closed.
    Respond(request, true, "goodbye");
    ended_ = true;
  } else if (operation == "keepalive") {
    Respond(request, true, Json::Object({{"success", Json::Bool(true)}}));
  } else if (operation == "connect") {
    RespondError(request, "EINVAL", "the session is already established");
  } else if (const char* code = CheckValidity(payload["validity"])) {
    RespondError(request, code, "the request's validity was refused");
  } else if (operation == "v3") {
    RespondError(request, "ENOV3", "there is no v3 router here");
  } else if (operation == kMemberOperation && peer_) {
    Respond(request, true, Json::Object({{"member", Json::Bool(host_.IsMember(*peer_, request))}}));
  } else {
    RespondError(request, "EINVAL", "unknown operation");
  }
}

void Session::OnResponse(const Json& response) {
  const auto request = open_requests_.extract(response["id"].string());
  if (request.empty()) return Fail("malformed", "a response to no request", "EINVAL");
  if (request.mapped() != "keepalive") return;
  confirmed_ = true;
  closing_ = true;
  Enqueue(Request("close", kNormalClose));
}

const char* Session::CheckValidity(const Json& validity) {
  const auto time = validity["time"].number();
  if (!time || !IsToken(validity["stamp"])) return "EINVAL";
  const double now = static_cast<double>(host_.NowMs()) / 1000;
  const double ttl =
      std::clamp<double>(validity["ttl"].number().value_or(kDefaultTtl), kMinTtl, kMaxTtl);
  if (*time > now + kClockSlack) return "ETIMETRAVEL";
  if (*time + ttl + kClockSlack < now) return "EEXPIRED";
  // dcp-client forgets a stamp at time + ttl, and so takes it again during the slack.
  const auto until_ms = static_cast<int64_t>((*time + kMaxTtl + kClockSlack + 1) * 1000);
  const SessionHost::Stamp stamp = host_.UseStamp(validity["stamp"].string(), until_ms);
  if (stamp == SessionHost::Stamp::kFresh) return nullptr;
  return stamp == SessionHost::Stamp::kSeen ? "EDUP" : "EAGAIN";
}

Json Session::Request(const char* operation, Json data) {
  const std::string id = host_.NewToken();
  open_requests_[id] = operation;
  const Json validity = Json::Object({{"stamp", host_.NewToken()},
                                      {"ttl", Json::Number(kDefaultTtl)},
                                      {"time", Json::Number(host_.NowMs() / 1000)}});
  const Json payload = Json::Object({{"operation", operation},
                                     {"data", std::move(data)},
                                     {"allow", Json::Array()},
                                     {"validity", validity}});
  return Json::Object({{"id", id}, {"type", "request"}, {"payload", payload}});
}

void Session::Respond(const Json& request, bool success, Json payload) {
  Enqueue(Json::Object({{"id", request["id"]},
                        {"type", "response"},
                        {"success", Json::Bool(success)},
                        {"payload", std::move(payload)}}));
}

void Session::RespondError(const Json& request, const char* code, const std::string& message) {
  const std::string origin = Address(key_.public_key()).ToString();
  Respond(request, false, Json::Object({{"message", message}, {"code", code}, {"origin", origin}}));
}

void Session::Acknowledge(const Json& body) {
  // A repeat gets the nonce of the first ack, since the peer may yet receive either.
  if (std::exchange(latest_, Identity(body)) != Identity(body)) own_nonce_ = host_.NewToken();
  Json ack = Json::Object({{"type", "ack"}});
  if (proven_) ack.Set("dcpsid", dcpsid_);
  ack.Set("token", body["ackToken"]);
  ack.Set("nonce", own_nonce_);
  ack.Set("messageId", body["id"]);
  output_.push_back(Seal(key_, ack));
}

void Session::Enqueue(Json body) {
  if (queue_.size() == kMaxQueued) return Fail("oversized", "too many open requests", "EINVAL");
  queue_.push_back(std::move(body));
  Flush();
}

void Session::Flush() {
  if (!awaited_.empty() || queue_.empty()) return;
  Transmit(std::move(queue_.front()));
  queue_.pop_front();
}

void Session::Transmit(Json body) {
  awaited_ = host_.NewToken();
  body.Set("auth", Json::Object());
  if (!dcpsid_.empty()) body.Set("dcpsid", dcpsid_);
  body.Set("time", Json::Number(host_.NowMs() / 1000));
  body.Set("ackToken", awaited_);
  body.Set("nonce", peer_nonce_);
  output_.push_back(Seal(key_, body));
}

}  // namespace kadgate::dcp
