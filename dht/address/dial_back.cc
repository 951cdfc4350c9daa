#include "dht/address/dial_back.h"

#include "base/fields.h"

namespace kadgate::dht {
namespace {

constexpr char kProtocol[] = "kadgate/dialback/1";
constexpr size_t kMaxPorts = 3;
constexpr ByteArray<1> kTried = {1};

// Each costs a socket. An honest asker needs a handful, minutes apart.
constexpr Rate kServedRate = {.per_ip = 2, .per_subnet = 10, .total = 100};

// The tokens leave before the answer does, but may take another path.
constexpr Duration kGrace = std::chrono::milliseconds(500);

}  // namespace

DialBack::DialBack(const Environment& env, Sessions& sessions, Client& client, Responder& responder)
    : env_(env), sessions_(sessions), client_(client), served_(kServedRate) {
  responder.HandleTalk(
      kProtocol, [this, &responder](const Contact& peer, ByteView request, const ReplyTo& to) {
        responder.ReplyTalk(to, Serve(peer, request) ? ByteView(kTried) : ByteView());
      });
}

// The session proves that the asker is at that IP, so this cannot be aimed at anyone else.
bool DialBack::Serve(const Contact& peer, ByteView request) {
  FieldReader fields(request);
  const IpAddress& ip = peer.endpoint.ip;
  if (!Equal(AsBytes(fields.Text(1)), ip.bytes()) || !served_.Take(ip, env_.now())) return false;
  for (size_t count = 0; count < kMaxPorts; ++count) {
    const auto port = static_cast<uint16_t>(fields.Number(2));
    const Token token = fields.Array<sizeof(Token)>();
    if (!fields.ok() || port <= kHighestServicePort ||
        !env_.sink.SendAside(sessions_.LocalIpFor(peer.key()), {ip, port}, token)) {
      return false;
    }
    if (fields.done()) return true;
  }
  return false;
}

void DialBack::Ask(const Contact& peer, const std::vector<Endpoint>& endpoints,
                   std::function<void(bool)> done) {
  FieldWriter request;
  request.Sized(1, endpoints.front().ip.bytes());
  std::vector<Token> tokens;
  for (const Endpoint& endpoint : endpoints) {
    if (endpoint.ip != endpoints.front().ip || tokens.size() == kMaxPorts) continue;
    awaited_[tokens.emplace_back(env_.random.Array<sizeof(Token)>())] = {endpoint};
    request.Number(2, endpoint.port).Raw(tokens.back());
  }
  client_.Talk(peer, AsBytes(kProtocol), request.Finish(), {.attempts = 1, .either_family = false},
               [this, tokens, done = std::move(done)](const TalkResult& answer) {
                 const bool tried = Equal(answer.payload, kTried);
                 env_.scheduler.Post(kGrace, lifetime_.Guard([this, tokens, done, tried] {
                   bool in_vain = false;
                   for (const Token& token : tokens)
                     in_vain |= awaited_.extract(token).mapped().in_vain;
                   done(tried && !in_vain);
                 }));
               });
}

bool DialBack::OnDatagram(const Endpoint& from, ByteView datagram, const IpAddress& local) {
  if (datagram.size() != sizeof(Token)) return false;
  const auto found = awaited_.find(ToArray<sizeof(Token)>(datagram));
  if (found == awaited_.end() || std::exchange(found->second.came, true)) return false;
  found->second.in_vain = !on_arrival(found->second.tried, from, local);
  return true;
}

}  // namespace kadgate::dht
