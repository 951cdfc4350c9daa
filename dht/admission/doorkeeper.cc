#include "dht/admission/doorkeeper.h"

#include "dht/engine.h"

namespace kadgate::dht {
namespace {

constexpr size_t kMaxWaiters = 1024;  // For one peer.
constexpr size_t kMaxEvicted = 64;

// Each peer that we ask to renew its verdict costs us a proof and a handshake.
constexpr size_t kRenewalsInATurn = 5;
constexpr Duration kBetweenRenewals = std::chrono::milliseconds(100);

// Strangers cause refusals, and must not fill the log or the metrics. Further lines are debug.
constexpr Rate kRefusalLines = {.total = 20};
constexpr size_t kMaxRefusalKinds = 256;

// A proof costs about what a session's handshake does, and a peer needs one or two for each
// plug-in.
Rate ProofRate(const Rate& handshakes) {
  const auto twice = [](uint32_t rate) { return rate > UINT32_MAX / 2 ? rate : 2 * rate; };
  return {twice(handshakes.per_ip), twice(handshakes.per_subnet), handshakes.total};
}

}  // namespace

Doorkeeper::Doorkeeper(Engine& engine, const std::vector<Authenticator*>& authenticators,
                       GateOptions options)
    : engine_(engine),
      options_(std::move(options)),
      standings_(engine.env(), options_, engine.table()),
      back_offs_(engine.env().scheduler, Standings::kMaxVerdicts),
      docket_(
          engine.env().scheduler, engine.config().limits,
          [this](const Contact& peer) { return NewExamination(peer); },
          [this](Visitor key) { Close(key, {.verdict = {.reason = "overloaded"}}, {}); }),
      evicted_(kMaxEvicted),
      renewals_(engine.env().scheduler, kRenewalsInATurn, kBetweenRenewals,
                [this](const Contact& peer) { AskToRenew(peer); }),
      notices_(engine, authenticators,
               {.all = [this] { return standings_.Holders(); },
                .principals_of = [this](const Contact& peer) { return PrincipalsOf(peer); },
                .judge_again = [this] { JudgeAgain(false); }}),
      proofs_(ProofRate(engine.config().limits.handshakes)),
      log_lines_(kRefusalLines) {
  for (Authenticator* authenticator : authenticators) {
    const auto on_refused = [this, name = authenticator->name()](const NativeResult& result) {
      if (result.reason == "busy") return;  // Two members dialled each other at once.
      Report("refused a handshake from " + result.ip.ToString(),
             {name, {.reason = result.reason, .detail = result.detail}});
    };
    mechanisms_.push_back(std::make_unique<Mechanism>(engine, *authenticator, on_refused));
  }
  BeginEdition();
  standings_.on_renewal_due = [this](const Contact& peer) { Open(peer); };
  standings_.on_end = [this](const Contact& peer, const std::optional<Ruling>& ruling) {
    OnVerdictEnded(peer, ruling);
  };
  // Those limits are against whoever makes keys at will, which gets nobody past a gate.
  engine_.table().LiftSubnetLimits(engine.config().limits.allow);
  engine_.gate().set_examiner(this);
  engine_.responder().HandleTalk(
      std::string(kAdmissionProtocol),
      [this](const Contact& peer, ByteView payload, const ReplyTo& to) {
        OnRequest(peer, payload, to);
      },
      Responder::Audience::kEveryone);
}

Doorkeeper::~Doorkeeper() {
  engine_.responder().HandleTalk(std::string(kAdmissionProtocol), nullptr);
}

void Doorkeeper::Examine(const Contact& peer, std::function<void()> done) {
  Docket::Case* open = back_offs_.Holds(peer) ? nullptr : Open(peer);
  if (open != nullptr && open->waiters.size() < kMaxWaiters) {
    open->waiters.push_back(std::move(done));
  } else {
    engine_.env().scheduler.Post({}, lifetime_.Guard(std::move(done)));
  }
}

void Doorkeeper::OnRequest(const Contact& peer, ByteView payload, const ReplyTo& to) {
  AdmissionReply reply{.status = AdmissionReply::Status::kNoPlugin};
  const auto request = AdmissionRequest::Decode(payload);
  for (const auto& mechanism : mechanisms_) {
    if (request && request->plugin == mechanism->name()) reply = Answer(*mechanism, peer, *request);
  }
  engine_.responder().ReplyTalk(to, reply.Encode());
}

AdmissionReply Doorkeeper::Answer(Mechanism& mechanism, const Contact& peer,
                                  const AdmissionRequest& request) {
  const Visitor key = Visitor::Of(peer);
  AdmissionReply reply{.status = AdmissionReply::Status::kBusy};
  if (IsLimited(engine_.config().limits, key.ip) && !proofs_.Take(key.ip, engine_.env().now()))
    return reply;
  const bool admitted = standings_.Passes(key);
  if (!admitted && back_offs_.Pardons(key, request.edition)) engine_.keeper().OnCaller(peer);
  if (request.kind == AdmissionRequest::Kind::kRenew) {
    OnAskedToRenew(peer);
    return {};
  }
  if (admitted) return mechanism.Answer(peer, request);
  mechanism.authenticator().IfAffordable(key.ip, [&] { reply = mechanism.Answer(peer, request); });
  return reply;
}

// A verdict that rested on the peer's old credentials would end when we stop taking those.
void Doorkeeper::OnAskedToRenew(const Contact& peer) {
  const Visitor key = Visitor::Of(peer);
  if (Docket::Case* open = docket_.Find(key)) {
    open->outdated = open->examination != nullptr;
  } else if (const Standings::Standing* standing = standings_.Find(key)) {
    for (const auto& [mechanism, binding] : standing->credentials) {
      mechanism->ForgetHandshake(key.ip, binding.principal);
    }
    Open(peer);
  }
}

void Doorkeeper::AskToRenew(const Contact& peer) {
  const Standings::Standing* standing = standings_.Find(Visitor::Of(peer));
  if (standing == nullptr || standing->credentials.empty()) return;
  const Mechanism& mechanism = *standing->credentials.front().mechanism;
  const AdmissionRequest request{.kind = AdmissionRequest::Kind::kRenew,
                                 .plugin = mechanism.name(),
                                 .edition = mechanism.edition()};
  engine_.client().Talk(peer, AsBytes(kAdmissionProtocol), request.Encode(), {.attempts = 3},
                        [](const TalkResult&) {});
}

void Doorkeeper::BeginEdition() {
  const uint64_t edition = LoadBigEndian(engine_.env().random.Array<8>()) | 1;
  for (const auto& mechanism : mechanisms_) mechanism->BeginEdition(edition);
}

Docket::Case* Doorkeeper::Open(const Contact& peer) {
  Docket::Case* open = docket_.Open(peer);
  if (open == nullptr) Report("refused " + peer.ToString(), {.verdict = {.reason = "overloaded"}});
  return open;
}

std::unique_ptr<Examination> Doorkeeper::NewExamination(const Contact& peer) {
  std::vector<Mechanism*> order;
  order.reserve(mechanisms_.size());
  for (const auto& mechanism : mechanisms_) order.push_back(mechanism.get());
  // Under `any`, try first what the record announces; under `all`, what it lacks.
  std::ranges::stable_partition(order, [&](Mechanism* mechanism) {
    const bool announced = peer.record.Get(mechanism->authenticator().record_key()).has_value();
    return announced == (options_.policy == GatePolicy::kAny);
  });
  return std::make_unique<Examination>(
      engine_.env().scheduler, std::move(order), options_, peer,
      [this, key = Visitor::Of(peer)](const Ruling& ruling, std::vector<Credential> credentials) {
        Close(key, ruling, std::move(credentials));
      });
}

void Doorkeeper::Close(Visitor key, Ruling ruling, std::vector<Credential> credentials) {
  Docket::Case closed = docket_.Close(key);
  const Time expires = standings_.ExpiryOf(ruling.verdict);
  if (ruling.verdict.passed && expires <= engine_.env().now()) {
    ruling.verdict = {.reason = "expired"};
  }
  // A plug-in may have seen one proof from before the peer's change, and one from after it.
  const bool in_doubt =
      closed.outdated && ruling.source != Ruling().source && standings_.Find(key) != nullptr;
  if (ruling.verdict.passed) {
    Admit(closed.peer, std::move(credentials), expires);
  } else if (!in_doubt) {
    Refuse(closed.peer, ruling);
  }
  engine_.env().scheduler.Post({},
                               lifetime_.Guard([this, peer = closed.peer, again = closed.outdated,
                                                waiters = std::move(closed.waiters)] {
                                 if (again) OnAskedToRenew(peer);
                                 for (const auto& waiter : waiters) waiter();
                               }));
}

void Doorkeeper::Admit(const Contact& peer, std::vector<Credential> credentials, Time expires) {
  std::string line = "admitted " + peer.ToString();
  for (const auto& [mechanism, binding] : credentials) {
    line += ", by " + mechanism->name() + " as " + Printable(binding.principal);
  }
  const Visitor key = Visitor::Of(peer);
  const bool is_renewal = standings_.Find(key) != nullptr;
  back_offs_.Erase(key);
  evicted_.Erase(key);
  // This also marks the verdicts of table entries as used, so newcomers displace others.
  if (standings_.Put(peer, std::move(credentials), expires)) engine_.EvictUnwelcome();
  ++counts_.admissions;
  engine_.env().Log(is_renewal ? LogLevel::kDebug : LogLevel::kInfo, line);
  if (!is_renewal) notices_.Compare(peer);
}

void Doorkeeper::Refuse(const Contact& peer, const Ruling& ruling) {
  const bool admitted = standings_.Find(Visitor::Of(peer)) != nullptr;
  const bool transient = IsTransient(ruling.verdict.reason);
  if (!admitted || !transient) back_offs_.Strike(peer, ruling.verdict.reason);
  if (admitted && !transient) return standings_.End(Visitor::Of(peer), ruling);
  Report("refused " + peer.ToString(), ruling);
}

void Doorkeeper::OnReload() {
  back_offs_.Clear();
  BeginEdition();
  notices_.OnReload();
  for (const auto& [key, peer] : evicted_) engine_.keeper().Probe(peer);
  JudgeAgain(static_cast<bool>(options_.callback));
  renewals_.Start(standings_.Holders());
  engine_.Join({});
}

void Doorkeeper::JudgeAgain(bool ask_callback) {
  docket_.OnReload();
  standings_.JudgeAgain(ask_callback);
  engine_.EvictUnwelcome();
}

void Doorkeeper::OnVerdictEnded(const Contact& peer, const std::optional<Ruling>& ruling) {
  const bool listed = standings_.Listed(Visitor::Of(peer)) != nullptr;
  if (ruling && (listed || ruling->verdict.reason != "expired"))
    Report("evicted " + peer.ToString(), *ruling);
  if (listed) {
    evicted_.Put(Visitor::Of(peer), peer);
    engine_.keeper().Lose(peer);
    // It may pass another plug-in, or have new credentials by now.
    if (!back_offs_.Holds(peer)) engine_.keeper().Probe(peer);
  } else if (engine_.table().Find(peer.id()) == nullptr) {
    engine_.keeper().Evict(peer.id());  // From the replacements.
  }
}

std::string Doorkeeper::PrincipalsOf(const Contact& peer) {
  std::string principals;
  if (const Standings::Standing* standing = standings_.Find(Visitor::Of(peer))) {
    for (const Credential& each : standing->credentials)
      principals += (principals.empty() ? "" : " ") + each.binding.principal;
  }
  return principals;
}

GateStatus Doorkeeper::Status() {
  GateStatus status = counts_;
  status.in_progress = docket_.in_progress();
  status.admitted = standings_.Applicants();
  return status;
}

void Doorkeeper::Report(const std::string& what, const Ruling& ruling) {
  const auto& [source, verdict] = ruling;
  std::pair kind(source, verdict.reason);
  if (counts_.refusals.size() >= kMaxRefusalKinds && !counts_.refusals.contains(kind)) {
    kind.second = "other";
  }
  ++counts_.refusals[kind];
  const bool shown = verdict.reason != "no_answer" && log_lines_.Take({}, engine_.env().now());
  engine_.env().Log(shown ? LogLevel::kInfo : LogLevel::kDebug,
                    what + ": " + source + ": " + verdict.reason +
                        (verdict.detail.empty() ? "" : " (" + verdict.detail + ")"));
}

}  // namespace kadgate::dht
