#include "bench/harness/fake_host.h"

#include <stdexcept>
#include <utility>

namespace kadgate::test {

using plugins::LinkId;

plugins::Address At(const std::string& text) {
  if (const auto place = plugins::SplitHostPort(text)) {
    if (const auto address = plugins::ParseIp(place->host, place->port)) return *address;
  }
  throw std::invalid_argument(text);
}

void FakeLink::Receive(ByteView bytes) {
  if (!closed) host->instance().plugin().receive(connection, {bytes.data(), bytes.size()});
  host->Settle();
}

void FakeLink::ReceiveBytewise(ByteView bytes) {
  for (size_t i = 0; i < bytes.size(); ++i) Receive(bytes.subspan(i, 1));
}

void FakeLink::Answer(const std::vector<kadgate_auth_dns_record>& records, const char* error) {
  const auto [type, name] = queries.at(0);
  queries.pop_front();
  const kadgate_auth_dns_answer answer{sizeof answer, type,           name.c_str(),
                                       error,         records.data(), records.size()};
  if (!closed) host->instance().plugin().resolved(connection, &answer);
  host->Settle();
}

void FakeLink::HangUp(const char* why) {
  closed = true;
  if (connection != nullptr) {
    host->instance().plugin().closed(std::exchange(connection, nullptr), why);
    host->Settle();
  }
  if (principal.empty() && reason.empty() && located.host.empty()) reason = why;
}

Bytes FakeLink::Take() {
  Bytes all;
  for (const Bytes& part : sent) all.insert(all.end(), part.begin(), part.end());
  sent.clear();
  return all;
}

FakeHost::FakeHost(const kadgate_auth_plugin* plugin, const std::string& options) {
  const absl::Status status = Start(plugin, options);
  if (!status.ok()) throw std::invalid_argument(status.ToString());
}

FakeHost::~FakeHost() { Stop(); }

void FakeHost::Stop() {
  stopping_ = true;
  for (FakeLink& link : links_) link.HangUp();
  instance_.reset();
  stopping_ = false;
}

absl::Status FakeHost::Start(const kadgate_auth_plugin* plugin, const std::string& options) {
  Stop();
  const auto table = plugins::Validate(plugin);
  if (!table.ok()) return table.status();
  const auto spec = plugins::Spec::Parse(std::string(plugin->name) + ":" + options);
  if (!spec.ok()) return spec.status();
  set_service_port(spec->service_port());
  auto instance = plugins::Instance::Create(*table, *spec, *this);
  if (!instance.ok()) return instance.status();
  instance_ = *std::move(instance);
  if (const auto listen = spec->listen) instance_->Listening(*listen);
  return absl::OkStatus();
}

plugins::CommandResult FakeHost::Command(const kadgate_auth_plugin* plugin,
                                         const std::string& options,
                                         const std::vector<std::string>& arguments) {
  return RunCommand(*plugin, plugins::Spec::Parse("plugin:" + options).value(), arguments, *this);
}

FakeLink& FakeHost::Add(const plugins::Address& remote) {
  return links_.emplace_back(FakeLink{.host = this, .id = links_.size() + 1, .remote = remote});
}

FakeLink& FakeHost::Open(kadgate_auth_link_info info) {
  FakeLink& link = Add(info.remote);
  info.link = link.id;
  link.connection = instance_->Open(info);
  if (link.connection == nullptr) {
    link.HangUp(info.role == KADGATE_AUTH_LOCATOR ? "bad_target" : "closed");
  }
  Settle();
  return link;
}

FakeLink& FakeHost::Dial(const std::string& expected, const std::string& target,
                         const std::string& remote) {
  return Open({.role = KADGATE_AUTH_INITIATOR,
               .local = At("127.0.0.1:5000"),
               .remote = At(remote),
               .expected = expected.c_str(),
               .target = target.c_str()});
}

FakeLink& FakeHost::Accept(const std::string& remote) {
  return Open({.role = KADGATE_AUTH_ACCEPTOR, .local = At("127.0.0.1:4000"), .remote = At(remote)});
}

FakeLink& FakeHost::Locate(const std::string& target) {
  return Open({.role = KADGATE_AUTH_LOCATOR, .target = target.c_str()});
}

void FakeHost::Advance(std::chrono::nanoseconds duration) {
  const uint64_t end = now_ns + duration.count();
  const auto move_to = [this](uint64_t time) {
    wall_ms += time / 1'000'000 - now_ns / 1'000'000;
    now_ns = time;
  };
  while (true) {
    FakeLink* next = nullptr;
    for (FakeLink& link : links_) {
      if (link.closed || link.timer_ns == 0 || link.timer_ns > end) continue;
      if (next == nullptr || link.timer_ns < next->timer_ns) next = &link;
    }
    if (next == nullptr) break;
    move_to(std::max(now_ns, std::exchange(next->timer_ns, 0)));
    instance_->plugin().timer(next->connection);
    Settle();
  }
  move_to(end);
}

void FakeHost::Settle() {
  const auto found = std::ranges::find_if(
      links_, [](const FakeLink& link) { return link.closed && link.connection != nullptr; });
  if (found != links_.end()) found->HangUp();
}

void FakeHost::Random(std::span<uint8_t> out) {
  Services::Random(out);
  for (size_t i = 0; i < out.size() && !scripted_random.empty(); ++i) {
    out[i] = scripted_random.front();
    scripted_random.pop_front();
  }
}

void FakeHost::Log(uint32_t level, const std::string& text) {
  if (level == KADGATE_AUTH_LOG_WARNING) warnings.push_back(text);
}

void FakeHost::Send(LinkId id, ByteView bytes) { Get(id).sent.push_back(ToBytes(bytes)); }

void FakeHost::SetTimer(LinkId id, uint64_t deadline_ns) { Get(id).timer_ns = deadline_ns; }

void FakeHost::Pass(LinkId id, const std::string& principal, ByteView evidence) {
  Get(id).principal = principal;
  Get(id).evidence = ToBytes(evidence);
}

void FakeHost::Refuse(LinkId id, const std::string& reason, const std::string& detail) {
  FakeLink& link = Get(id);
  if (!link.reason.empty() || !link.principal.empty() || !link.located.host.empty()) return;
  link.reason = reason;
  link.detail = detail;
}

LinkId FakeHost::OpenSide(const plugins::Address* remote, void* connection) {
  if (stopping_ || !instance_) return 0;
  FakeLink& link = Add(remote != nullptr ? *remote : plugins::Address{});
  link.connection = connection;
  sides.push_back(&link);
  return link.id;
}

void FakeHost::Resolve(LinkId id, uint32_t type, const std::string& name) {
  Get(id).queries.emplace_back(type, name);
}

void FakeHost::Located(LinkId id, const std::string& host, uint16_t port) {
  Get(id).located = {host, port};
  Close(id);
}

std::optional<Bytes> FakeHost::Load(ByteView key) {
  const auto found = state.find(ToBytes(key));
  if (found == state.end() || found->second.second <= wall_ms) return std::nullopt;
  return found->second.first;
}

bool FakeHost::Store(ByteView key, ByteView value, int64_t expires_ms) {
  if (!store_fails) state[ToBytes(key)] = {ToBytes(value), expires_ms};
  return !store_fails;
}

void Pump(FakeLink& a, FakeLink& b) {
  while (!a.sent.empty() || !b.sent.empty()) {
    for (const Bytes& bytes : std::exchange(a.sent, {})) b.Receive(bytes);
    for (const Bytes& bytes : std::exchange(b.sent, {})) a.Receive(bytes);
  }
  if (a.closed) b.HangUp();
  if (b.closed) a.HangUp();
}

std::string Admit(FakeHost& verifier, FakeHost& prover, plugins::Binding* binding) {
  plugins::Binding made{.principal = prover.instance().principal(),
                        .verifier = verifier.instance().principal(),
                        .statement = ToBytes(AsBytes("kadgate admission v1 for a test"))};
  const std::optional<Bytes> proof = prover.instance().Prove(made);
  if (!proof) return "no_proof";
  made.proof = *proof;
  if (const auto verdict = verifier.instance().Screen(made); !verdict.passed) return verdict.reason;
  FakeLink& link = verifier.Dial(made.principal);
  Pump(link, prover.Accept());
  if (link.principal.empty()) return link.reason.empty() ? "timeout" : link.reason;
  if (link.principal != made.principal) return "wrong_principal";
  made.evidence = link.evidence;
  if (const auto verdict = verifier.instance().Verify(made); !verdict.passed) return verdict.reason;
  if (binding != nullptr) *binding = made;
  return verifier.instance().Admitted(made) ? "" : "not_recorded";
}

}  // namespace kadgate::test
