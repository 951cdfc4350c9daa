#include "bench/sim/gated.h"

#include "base/check.h"
#include "base/fields.h"

namespace kadgate::sim {

using namespace std::chrono_literals;

Bytes MakeNotice(uint8_t series, uint8_t rank, const std::vector<std::string>& names,
                 const std::string& issuer) {
  FieldWriter writer;
  writer.Number(1, series).Number(1, rank);
  for (const std::string& name : names) writer.Text(1, name);
  const Bytes body = writer.Finish();
  return FieldWriter().Raw(crypto::HmacSha256(AsBytes(issuer), {body})).Raw(body).Finish();
}

std::optional<Bytes> Model::Prove(const dht::Binding& binding) {
  return FieldWriter()
      .Raw(crypto::HmacSha256(AsBytes(secret), {binding.statement}))
      .Number(8, own_expires_ms)
      .Raw(key)
      .Finish();
}

dht::Verdict Model::Verify(const dht::Binding& binding) {
  if (withdrawn.contains(binding.principal)) return {.reason = "not_allowed"};
  if ((revoked.contains(binding.principal) || formerly_revoked.contains(binding.principal)) &&
      !readmitted.contains(binding.principal)) {
    return {.reason = "revoked"};
  }
  FieldReader proof(binding.proof);
  if (proof.Array<32>() != crypto::HmacSha256(AsBytes(secret), {binding.statement}))
    return {.reason = "bad_proof"};
  // Every engine has the one clock, so a clock that is ahead shows as an earlier end.
  const auto ends = static_cast<int64_t>(proof.Number(8));
  if (!binding.evidence.empty() && !Equal(binding.evidence, proof.rest())) {
    return {.reason = key_mismatch};
  }
  return {.passed = true, .expires_ms = ends != 0 ? ends - clock_ahead_ms : expires_ms};
}

absl::StatusOr<wire::Notice> Model::JudgeNotice(ByteView bytes) {
  FieldReader reader(bytes);
  const crypto::Hash mac = reader.Array<32>();
  if (mac != crypto::HmacSha256(AsBytes(issuer), {reader.rest()}))
    return absl::InvalidArgumentError("forged");
  return wire::Notice{{reader.Array<1>()[0]}, {reader.Array<1>()[0]}, ToBytes(bytes)};
}

void Model::HeedNotices(const std::vector<ByteView>& notices) {
  revoked.clear();
  for (const ByteView notice : notices) revoked.merge(NamedIn(notice));
}

size_t Model::HeedFormerNotices(const std::vector<ByteView>& notices) {
  formerly_revoked.clear();
  for (const ByteView notice : notices) formerly_revoked.merge(NamedIn(notice));
  return notices.size();
}

std::set<std::string> Model::NamedIn(ByteView notice) {
  std::set<std::string> names;
  for (FieldReader fields(notice.subspan(34)); fields.ok() && !fields.done();)
    names.emplace(fields.Text(1));
  return names;
}

bool Model::Save(const std::string& name, ByteView notice) {
  if (!store_fails) stored[name] = ToBytes(notice);
  return !store_fails;
}

void Model::Dial(const Endpoint& remote, const std::string& /*expected*/, Callback done) {
  ++dials;
  network->network.clock().Post(100ms, [this, remote, done] {
    const auto listener = network->listeners.find(remote);
    if (listener == network->listeners.end()) return done({.reason = "unreachable"});
    if (busy_dials-- > 0) return done({.reason = "busy"});
    const Model& acceptor = *listener->second;
    const std::string reason = acceptor.secret == secret ? "" : "wrong_secret";
    if (acceptor.on_accepted) acceptor.on_accepted({ip, own_name, key, reason});
    done({remote.ip, acceptor.own_name, acceptor.key, reason});
  });
}

Member& GatedNetwork::Add(MemberOptions options) {
  options.host.config.is_private = options.gate.is_private;
  Member& member = members.emplace_back();
  member.host = &network.Add(options.host);
  member.gate = options.gate;
  for (const auto& [plugin, secret] : options.secrets) {
    Model& model = member.models.emplace_back();
    model.network = this;
    model.ip = member.host->endpoint().ip;
    model.plugin = plugin;
    model.secret = secret;
    model.own_name = "node" + std::to_string(members.size());
    model.announced = 1000 + listeners.size();
    if (!options.host.behind_nat) listeners[{model.ip, model.announced}] = &model;
    model.heeds = options.takes_notices;
  }
  Start(member);
  return member;
}

void GatedNetwork::Stop(Member& member) {
  member.host->Stop();
  member.admission = nullptr;
}

void GatedNetwork::Start(Member& member) {
  if (!member.host->alive()) member.host->Restart();
  std::vector<dht::Authenticator*> authenticators;
  authenticators.reserve(member.models.size());
  for (Model& model : member.models) authenticators.push_back(&model);
  if (authenticators.empty() && !member.gate.callback) return;
  member.admission = &member.host->Attach(std::make_shared<dht::AdmissionController>(
      member.host->engine(), authenticators, member.gate));
}

bool GatedNetwork::Admit(Member& verifier, const dht::Contact& peer) {
  const auto result = std::make_shared<std::optional<bool>>();
  verifier.host->engine().gate().Admit(
      peer, [result](const std::optional<dht::Admitted>& token) { *result = token.has_value(); });
  base::Check(network.clock().RunUntil([&] { return result->has_value(); }, 60s),
              "ending an examination");
  return result->value_or(false);
}

}  // namespace kadgate::sim
