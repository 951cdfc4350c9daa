#include "dht/admission/controller.h"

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

AdmissionController::AdmissionController(Engine& engine,
                                         const std::vector<Authenticator*>& authenticators,
                                         GateOptions options)
    : engine_(engine),
      options_(std::move(options)),
      verdicts_(engine.env(), options_, engine.table()),
      back_offs_(engine.env().scheduler, VerdictCache::kMaxVerdicts),
      queue_(
          engine.env().scheduler, engine.config().limits,
          [this](const Contact& peer) { return NewCheck(peer); },
          [this](PeerAtIp key) { Close(key, {.verdict = {.reason = "overloaded"}}, {}); }),
      evicted_(kMaxEvicted),
      renewals_(engine.env().scheduler, kRenewalsInATurn, kBetweenRenewals,
                [this](const Contact& peer) { AskToRenew(peer); }),
      notices_({engine.env(), engine.config(), engine.client(), engine.responder(), engine.gate(),
                engine.table()},
               authenticators,
               {.all = [this] { return verdicts_.Holders(); },
                .principals_of = [this](const Contact& peer) { return PrincipalsOf(peer); },
                .judge_again = [this] { JudgeAgain(false); },
                .passing = [this](const std::set<std::string>& named) { return Passing(named); }}),
      proofs_(ProofRate(engine.config().limits.handshakes)),
      log_lines_(kRefusalLines) {
  const AuthenticatorDriver::Parts parts{engine.env(), engine.config(), engine.record(),
                                         engine.client()};
  for (Authenticator* authenticator : authenticators) {
    const auto on_refused = [this, name = authenticator->name()](const NativeResult& result) {
      if (result.reason == "busy") return;  // Two members dialled each other at once.
      Report("refused a handshake from " + result.ip.ToString(),
             {name, {.reason = result.reason, .detail = result.detail}});
    };
    drivers_.push_back(std::make_unique<AuthenticatorDriver>(parts, *authenticator, on_refused));
  }
  BeginEdition();
  verdicts_.on_renewal_due = [this](const Contact& peer) { Open(peer); };
  verdicts_.on_end = [this](const Contact& peer, const std::optional<Decision>& decision) {
    OnVerdictEnded(peer, decision);
  };
  // Those limits are against whoever makes keys at will, which gets nobody past a gate.
  engine_.table().LiftSubnetLimits(engine.config().limits.allow);
  engine_.gate().set_policy(this);
  engine_.responder().HandleTalk(
      std::string(kAdmissionProtocol),
      [this](const Contact& peer, ByteView payload, const ReplyTo& to) {
        OnRequest(peer, payload, to);
      },
      Responder::Audience::kEveryone);
}

AdmissionController::~AdmissionController() {
  engine_.responder().HandleTalk(std::string(kAdmissionProtocol), nullptr);
}

void AdmissionController::SeekVerdict(const Contact& peer, std::function<void()> done) {
  AdmissionQueue::Entry* open = back_offs_.Holds(peer) ? nullptr : Open(peer);
  if (open != nullptr && open->waiters.size() < kMaxWaiters) {
    open->waiters.push_back(std::move(done));
  } else {
    engine_.env().scheduler.Post({}, lifetime_.Guard(std::move(done)));
  }
}

void AdmissionController::OnRequest(const Contact& peer, ByteView payload, const ReplyTo& to) {
  AdmissionReply reply{.status = AdmissionReply::Status::kNoPlugin};
  const auto request = AdmissionRequest::Decode(payload);
  for (const auto& driver : drivers_) {
    if (request && request->plugin == driver->name()) reply = Answer(*driver, peer, *request);
  }
  engine_.responder().ReplyTalk(to, reply.Encode());
}

AdmissionReply AdmissionController::Answer(AuthenticatorDriver& driver, const Contact& peer,
                                           const AdmissionRequest& request) {
  const PeerAtIp key = PeerAtIp::Of(peer);
  AdmissionReply reply{.status = AdmissionReply::Status::kBusy};
  if (IsLimited(engine_.config().limits, key.ip) && !proofs_.Take(key.ip, engine_.env().now()))
    return reply;
  const bool admitted = verdicts_.Passes(key);
  if (!admitted && back_offs_.ClearIfRestarted(key, request.edition))
    engine_.keeper().OnCaller(peer);
  if (request.kind == AdmissionRequest::Kind::kRenew) {
    OnAskedToRenew(peer);
    return {};
  }
  if (admitted) return driver.Answer(peer, request);
  driver.authenticator().IfAffordable(key.ip, [&] { reply = driver.Answer(peer, request); });
  return reply;
}

// A verdict that rested on the peer's old credentials would end when we stop taking those.
void AdmissionController::OnAskedToRenew(const Contact& peer) {
  const PeerAtIp key = PeerAtIp::Of(peer);
  if (AdmissionQueue::Entry* open = queue_.Find(key)) {
    open->outdated = open->check != nullptr;
  } else if (const VerdictCache::CachedVerdict* cached = verdicts_.Find(key)) {
    for (const auto& [driver, binding] : cached->credentials) {
      driver->ForgetHandshake(key.ip, binding.principal);
    }
    Open(peer);
  }
}

void AdmissionController::AskToRenew(const Contact& peer) {
  const VerdictCache::CachedVerdict* cached = verdicts_.Find(PeerAtIp::Of(peer));
  if (cached == nullptr || cached->credentials.empty()) return;
  const AuthenticatorDriver& driver = *cached->credentials.front().driver;
  const AdmissionRequest request{
      .kind = AdmissionRequest::Kind::kRenew, .plugin = driver.name(), .edition = driver.edition()};
  engine_.client().Talk(peer, AsBytes(kAdmissionProtocol), request.Encode(), {.attempts = 3},
                        [](const TalkResult&) {});
}

void AdmissionController::BeginEdition() {
  const uint64_t edition = LoadBigEndian(engine_.env().random.Array<8>()) | 1;
  for (const auto& driver : drivers_) driver->BeginEdition(edition);
}

AdmissionQueue::Entry* AdmissionController::Open(const Contact& peer) {
  AdmissionQueue::Entry* open = queue_.Open(peer);
  if (open == nullptr) Report("refused " + peer.ToString(), {.verdict = {.reason = "overloaded"}});
  return open;
}

std::unique_ptr<AdmissionCheck> AdmissionController::NewCheck(const Contact& peer) {
  std::vector<AuthenticatorDriver*> order;
  order.reserve(drivers_.size());
  for (const auto& driver : drivers_) order.push_back(driver.get());
  // Under `any`, try first what the record announces; under `all`, what it lacks.
  std::ranges::stable_partition(order, [&](AuthenticatorDriver* driver) {
    const bool announced = peer.record.Get(driver->authenticator().record_key()).has_value();
    return announced == (options_.policy == GatePolicy::kAny);
  });
  return std::make_unique<AdmissionCheck>(
      engine_.env().scheduler, std::move(order), options_, peer,
      [this, key = PeerAtIp::Of(peer)](const Decision& decision,
                                       std::vector<Credential> credentials) {
        Close(key, decision, std::move(credentials));
      });
}

void AdmissionController::Close(PeerAtIp key, Decision decision,
                                std::vector<Credential> credentials) {
  AdmissionQueue::Entry closed = queue_.Close(key);
  const Time expires = verdicts_.ExpiryOf(decision.verdict);
  if (decision.verdict.passed && expires <= engine_.env().now()) {
    decision.verdict = {.reason = "expired"};
  }
  // A plug-in may have seen one proof from before the peer's change, and one from after it.
  const bool in_doubt =
      closed.outdated && decision.source != Decision().source && verdicts_.Find(key) != nullptr;
  if (decision.verdict.passed) {
    Admit(closed.peer, std::move(credentials), expires);
  } else if (!in_doubt) {
    Refuse(closed.peer, decision);
  }
  engine_.env().scheduler.Post({},
                               lifetime_.Guard([this, peer = closed.peer, again = closed.outdated,
                                                waiters = std::move(closed.waiters)] {
                                 if (again) OnAskedToRenew(peer);
                                 for (const auto& waiter : waiters) waiter();
                               }));
}

void AdmissionController::Admit(const Contact& peer, std::vector<Credential> credentials,
                                Time expires) {
  std::string line = "admitted " + peer.ToString();
  for (const auto& [driver, binding] : credentials) {
    line += ", by " + driver->name() + " as " + Printable(binding.principal);
  }
  const PeerAtIp key = PeerAtIp::Of(peer);
  const bool is_renewal = verdicts_.Find(key) != nullptr;
  back_offs_.Erase(key);
  evicted_.Erase(key);
  // This also marks the verdicts of table entries as used, so newcomers displace others.
  if (verdicts_.Put(peer, std::move(credentials), expires)) engine_.EvictUnwelcome();
  ++counts_.admissions;
  engine_.env().Log(is_renewal ? LogLevel::kDebug : LogLevel::kInfo, line);
  if (!is_renewal) notices_.Compare(peer);
}

void AdmissionController::Refuse(const Contact& peer, const Decision& decision) {
  const bool admitted = verdicts_.Find(PeerAtIp::Of(peer)) != nullptr;
  const bool transient = IsTransient(decision.verdict.reason);
  if (!admitted || !transient) back_offs_.Strike(peer, decision.verdict.reason);
  if (admitted && !transient) return verdicts_.End(PeerAtIp::Of(peer), decision);
  Report("refused " + peer.ToString(), decision);
}

void AdmissionController::OnReload() {
  back_offs_.Clear();
  BeginEdition();
  notices_.OnReload();
  for (const auto& [key, peer] : evicted_) engine_.keeper().Invite(peer);
  JudgeAgain(static_cast<bool>(options_.callback));
  renewals_.Start(verdicts_.Holders());
  engine_.Join({});
}

void AdmissionController::JudgeAgain(bool ask_callback) {
  queue_.OnReload();
  verdicts_.JudgeAgain(ask_callback);
  engine_.EvictUnwelcome();
}

void AdmissionController::OnVerdictEnded(const Contact& peer,
                                         const std::optional<Decision>& decision) {
  const bool listed = verdicts_.Listed(PeerAtIp::Of(peer)) != nullptr;
  if (decision && (listed || decision->verdict.reason != "expired"))
    Report("evicted " + peer.ToString(), *decision);
  if (listed) {
    evicted_.Put(PeerAtIp::Of(peer), peer);
    engine_.keeper().Lose(peer);
    // It may pass another plug-in, or have new credentials by now.
    if (!back_offs_.Holds(peer)) engine_.keeper().Invite(peer);
  } else if (engine_.table().Find(peer.id()) == nullptr) {
    engine_.keeper().Evict(peer.id());  // From the replacements.
  }
}

std::string AdmissionController::PrincipalsOf(const Contact& peer) {
  std::string principals;
  if (const VerdictCache::CachedVerdict* cached = verdicts_.Find(PeerAtIp::Of(peer))) {
    for (const Credential& each : cached->credentials)
      principals += (principals.empty() ? "" : " ") + each.binding.principal;
  }
  return principals;
}

std::set<std::string> AdmissionController::Passing(const std::set<std::string>& principals) {
  std::set<std::string> passing;
  if (principals.empty()) return passing;
  for (const Contact& peer : verdicts_.Holders()) {
    const PeerAtIp key = PeerAtIp::Of(peer);
    const auto is_named = [&](const Credential& each) {
      return principals.contains(each.binding.principal);
    };
    if (std::ranges::none_of(verdicts_.Find(key)->credentials, is_named) ||
        !verdicts_.Passes(key)) {
      continue;
    }
    for (const Credential& each : verdicts_.Find(key)->credentials) {
      if (is_named(each)) passing.insert(each.binding.principal);
    }
  }
  return passing;
}

GateStatus AdmissionController::Status() {
  GateStatus status = counts_;
  status.in_progress = queue_.in_progress();
  status.admitted = verdicts_.Applicants();
  return status;
}

void AdmissionController::Report(const std::string& what, const Decision& decision) {
  const auto& [source, verdict] = decision;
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
