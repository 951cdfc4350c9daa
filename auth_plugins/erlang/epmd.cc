#include "auth_plugins/erlang/epmd.h"

#include "absl/strings/numbers.h"

namespace kadgate::auth::erlang {
namespace {

enum Tag : uint8_t {
  kAlive2XResponse = 118,
  kPort2Response = 119,
  kAlive2Request = 120,
  kAlive2Response = 121,
  kPortPlease2Request = 122,
};

constexpr uint8_t kHiddenNode = 72;
constexpr uint8_t kTcp = 0;
constexpr std::chrono::seconds kLookupTime(5);
constexpr std::chrono::seconds kRegisterAgainAfter(2);

std::string_view AlivePart(std::string_view name) { return name.substr(0, name.find('@')); }

Bytes Framed(FieldWriter& request) { return FieldWriter().Sized(2, request.Finish()).Finish(); }

class Lookup final : public Connection {
 public:
  Lookup(std::string name, const Address& epmd, LinkId locator)
      : name_(std::move(name)), ip_(IpText(epmd)), locator_(locator) {}

  void Start() override {
    Send(Framed(FieldWriter().Number(1, kPortPlease2Request).Raw(AsBytes(AlivePart(name_)))));
    SetTimer(host().Now() + kLookupTime);
  }

  void Receive(ByteView bytes) override {
    reply_.Append(bytes);
    FieldReader reader(reply_.pending());
    const uint64_t tag = reader.Number(1);
    const uint64_t result = reader.Number(1);
    const uint64_t port = result == 0 ? reader.Number(2) : 0;
    if (!reader.ok()) return;
    if (tag != kPort2Response) {
      host().Refuse(locator_, "malformed", "what answers for EPMD at " + ip_ + " is not EPMD");
    } else if (result != 0) {
      host().Refuse(locator_, "not_registered", "EPMD at " + ip_ + " does not know " + name_);
    } else {
      host().Located(locator_, ip_, port);
    }
    Close();
  }

  void Timer() override { Close(); }

  // A locator that has its answer ignores this.
  void Closed(std::string_view /*reason*/) override {
    host().Refuse(locator_, "unreachable", "no answer from EPMD at " + ip_);
  }

 private:
  std::string name_;
  std::string ip_;
  LinkId locator_;
  StreamBuffer reply_;
};

class Locator final : public Connection {
 public:
  Locator(Target target, uint16_t epmd_port) : target_(std::move(target)), epmd_port_(epmd_port) {}

  void Start() override {
    if (target_.port != 0) return host().Located(link(), target_.host, target_.port);
    if (const auto address = ParseIp(target_.host)) return Ask(*address);
    Resolve(KADGATE_AUTH_DNS_A, target_.host);
  }

  void Resolved(const DnsAnswer& answer) override {
    if (answer.count > 0) return Ask(answer.records[0].address);
    if (*answer.error != '\0') return Fail("unreachable", answer.error);
    if (answer.type == KADGATE_AUTH_DNS_A) return Resolve(KADGATE_AUTH_DNS_AAAA, target_.host);
    Fail("unreachable", target_.host + " has no address");
  }

 private:
  void Ask(Address epmd) {
    epmd.port = epmd_port_;
    if (host().OpenSide(epmd, std::make_unique<Lookup>(target_.name, epmd, link())) == 0) {
      Fail(KADGATE_AUTH_REASON_BUSY, "too many EPMD lookups at once");
    }
  }

  Target target_;
  uint16_t epmd_port_;
};

struct Entry {
  LocalNode* node;
  uint16_t port;
  uint16_t epmd_port;
  bool warned = false;
};

void Connect(Host host, const Entry& entry);

class Pause final : public Connection {
 public:
  explicit Pause(const Entry& entry) : entry_(entry) {}

  void Start() override { SetTimer(host().Now() + kRegisterAgainAfter); }
  void Timer() override { Close(); }
  void Closed(std::string_view /*reason*/) override { Connect(host(), entry_); }

 private:
  Entry entry_;
};

// A registration lasts as long as its connection.
class Registration final : public Connection {
 public:
  explicit Registration(const Entry& entry) : entry_(entry) {}

  void Start() override {
    Send(Framed(FieldWriter()
                    .Number(1, kAlive2Request)
                    .Number(2, entry_.port)
                    .Number(1, kHiddenNode)
                    .Number(1, kTcp)
                    .Number(2, 6)
                    .Number(2, entry_.node->legacy ? 5 : 6)
                    .Text(2, AlivePart(entry_.node->name))
                    .Text(2, "")));
  }

  void Receive(ByteView bytes) override {
    if (registered_) return;
    reply_.Append(bytes);
    FieldReader reader(reply_.pending());
    const uint64_t tag = reader.Number(1);
    const uint64_t result = reader.Number(1);
    const uint64_t creation = reader.Number(tag == kAlive2XResponse ? 4 : 2);
    if (!reader.ok()) return;
    registered_ = result == 0 && (tag == kAlive2XResponse || tag == kAlive2Response);
    if (registered_) {
      entry_.node->creation = creation;
      host().Info("registered " + entry_.node->name + " with EPMD");
    } else if (!entry_.warned) {
      host().Warn("EPMD will not register " + entry_.node->name +
                  ", so Erlang nodes cannot dial it; is the name in use on this host?");
    }
    entry_.warned = !registered_;
    if (!registered_) Close();
  }

  void Closed(std::string_view /*reason*/) override {
    host().OpenSide(std::nullopt, std::make_unique<Pause>(entry_));
  }

 private:
  Entry entry_;
  StreamBuffer reply_;
  bool registered_ = false;
};

void Connect(Host host, const Entry& entry) {
  host.OpenSide(ParseIp("127.0.0.1", entry.epmd_port), std::make_unique<Registration>(entry));
}

}  // namespace

std::optional<Target> Target::Parse(const std::string& text) {
  Target target{.name = text};
  // An IPv6 host has more colons than one, and takes its port from EPMD.
  if (std::ranges::count(text, ':') == 1) {
    target.name.resize(text.find(':'));
    uint32_t port = 0;
    if (!absl::SimpleAtoi(text.substr(text.find(':') + 1), &port) || port == 0 || port > 65535) {
      return std::nullopt;
    }
    target.port = port;
  }
  if (!IsNodeName(target.name)) return std::nullopt;
  target.host = target.name.substr(target.name.find('@') + 1);
  return target;
}

std::unique_ptr<Connection> NewLocator(const Target& target, uint16_t epmd_port) {
  return std::make_unique<Locator>(target, epmd_port);
}

void Register(Host host, LocalNode& node, uint16_t port, uint16_t epmd_port) {
  Connect(host, {&node, port, epmd_port});
}

}  // namespace kadgate::auth::erlang
