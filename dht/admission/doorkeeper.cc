#include "dht/admission/doorkeeper.h"

#include "dht/engine.h"

namespace kadgate::dht {
namespace {

using std::chrono::seconds;

constexpr Duration kFirstBackOff = seconds(2);  // It doubles with each refusal.
constexpr Duration kLongestBackOff = std::chrono::minutes(5);
constexpr int kMaxStrikes = 8;

// A silent peer costs us no more than a PING does, and may be a bootnode that is about to start.
constexpr Duration kPauseAfterSilence = seconds(1);

// An honest examination ends sooner. When all places are taken, one this old makes way.
constexpr Duration kStalled = seconds(2);

constexpr size_t kMaxWaiters = 1024;  // For one peer.
constexpr Duration kLeastTimeToRenew = seconds(4);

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
      standings_(kMaxVerdicts),
      back_offs_(kMaxVerdicts),
      proofs_(ProofRate(engine.config().limits.handshakes)),
      log_lines_(kRefusalLines),
      sweep_(engine.env().scheduler, [this] { Sweep(); }) {
  for (Authenticator* authenticator : authenticators) {
    const auto on_refused = [this, name = authenticator->name()](const NativeResult& result) {
      if (result.reason == "busy") return;  // Two members dialled each other at once.
      Report("refused a handshake from " + result.ip.ToString(),
             {name, {.reason = result.reason, .detail = result.detail}});
    };
    mechanisms_.push_back(std::make_unique<Mechanism>(engine, *authenticator, on_refused));
  }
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

bool Doorkeeper::Passes(const NodeId& id, const IpAddress& ip) {
  const Standing* standing = standings_.Use({id, ip});
  return standing != nullptr && engine_.env().now() < standing->expires;
}

void Doorkeeper::Examine(const Contact& peer, std::function<void()> done) {
  // A newer record may come with mended credentials. An outsider gains nothing by it that a new
  // node ID would not give.
  const BackOff* back_off = back_offs_.Peek(KeyOf(peer));
  const bool backed_off = back_off != nullptr && engine_.env().now() < back_off->until &&
                          peer.record.seq() <= back_off->record_seq;
  Running* running = backed_off ? nullptr : Begin(peer);
  if (running != nullptr && running->waiters.size() < kMaxWaiters) {
    running->waiters.push_back(std::move(done));
  } else {
    engine_.env().scheduler.Post({}, lifetime_.Guard(std::move(done)));
  }
}

void Doorkeeper::OnRequest(const Contact& peer, ByteView payload, const ReplyTo& to) {
  AdmissionReply reply{.status = AdmissionReply::Status::kNoPlugin};
  const auto request = AdmissionRequest::Decode(payload);
  for (const auto& mechanism : mechanisms_) {
    if (!request || request->plugin != mechanism->name()) continue;
    const IpAddress& ip = peer.endpoint.ip;
    reply = IsLimited(engine_.config().limits, ip) && !proofs_.Take(ip, engine_.env().now())
                ? AdmissionReply{.status = AdmissionReply::Status::kBusy}
                : mechanism->Answer(peer, *request);
  }
  engine_.responder().ReplyTalk(to, reply.Encode());
}

// Returns the peer's examination, or null if there is no room for one.
Doorkeeper::Running* Doorkeeper::Begin(const Contact& peer) {
  const Key key = KeyOf(peer);
  if (const auto found = running_.find(key); found != running_.end()) return &found->second;
  if (!MakeRoomFor(peer)) {
    Report("refused " + peer.ToString(), {.verdict = {.reason = "overloaded"}});
    return nullptr;
  }
  std::vector<Mechanism*> order;
  order.reserve(mechanisms_.size());
  for (const auto& mechanism : mechanisms_) order.push_back(mechanism.get());
  // Under `any`, try first what the record announces; under `all`, what it lacks.
  std::ranges::stable_partition(order, [&](Mechanism* mechanism) {
    const bool announced = peer.record.Get(mechanism->authenticator().record_key()).has_value();
    return announced == (options_.policy == GatePolicy::kAny);
  });
  auto examination = std::make_unique<Examination>(
      engine_.env().scheduler, std::move(order), options_, peer,
      [this, key](const Ruling& ruling, std::vector<Credential> credentials) {
        End(key, ruling, std::move(credentials));
      });
  return &(running_[key] = {std::move(examination), engine_.env().now()});
}

bool Doorkeeper::MakeRoomFor(const Contact& peer) {
  if (running_.size() < kMaxExaminationsPerSubnet) return true;
  const Subnet subnet = SubnetOf(peer.endpoint.ip);
  const auto neighbours = static_cast<size_t>(std::ranges::count_if(
      running_, [&](const auto& entry) { return subnet.Contains(entry.first.ip); }));
  if (neighbours >= kMaxExaminationsPerSubnet &&
      IsLimited(engine_.config().limits, peer.endpoint.ip))
    return false;
  if (running_.size() < kMaxExaminations) return true;
  // The ID breaks ties, since the map's order differs from run to run.
  const auto oldest = std::ranges::min_element(running_, {}, [](const auto& entry) {
    return std::tie(entry.second.started, entry.first.id, entry.first.ip);
  });
  if (engine_.env().now() < oldest->second.started + kStalled) return false;
  End(oldest->first, {.verdict = {.reason = "overloaded"}}, {});
  return true;
}

void Doorkeeper::End(Key key, Ruling ruling, std::vector<Credential> credentials) {
  Running running = std::move(running_.extract(key).mapped());
  const Contact& peer = running.examination->peer();
  const Time expires = ExpiryOf(ruling.verdict);
  if (ruling.verdict.passed && expires <= engine_.env().now()) {
    ruling.verdict = {.reason = "expired"};
  }
  ruling.verdict.passed ? Admit(peer, std::move(credentials), expires) : Refuse(peer, ruling);
  engine_.env().scheduler.Post({}, lifetime_.Guard([waiters = std::move(running.waiters)] {
    for (const auto& waiter : waiters) waiter();
  }));
}

void Doorkeeper::Admit(const Contact& peer, std::vector<Credential> credentials, Time expires) {
  std::string line = "admitted " + peer.ToString();
  for (const auto& [mechanism, binding] : credentials) {
    line += ", by " + mechanism->name() + " as " + Printable(binding.principal);
  }
  const bool is_renewal = standings_.Peek(KeyOf(peer)) != nullptr;
  const bool displaces = !is_renewal && standings_.size() == kMaxVerdicts;
  back_offs_.Erase(KeyOf(peer));
  PlanRenewal(standings_.Put(KeyOf(peer), {peer, std::move(credentials), expires}));
  // This also marks the verdicts of table entries as used, so newcomers displace others.
  if (displaces) engine_.EvictUnwelcome();
  ++counts_.admissions;
  engine_.env().Log(is_renewal ? LogLevel::kDebug : LogLevel::kInfo, line);
}

void Doorkeeper::Refuse(const Contact& peer, const Ruling& ruling) {
  const Key key = KeyOf(peer);
  const std::string& reason = ruling.verdict.reason;
  Standing* standing = standings_.Peek(key);
  Report((standing != nullptr && !IsTransient(reason) ? "evicted " : "refused ") + peer.ToString(),
         ruling);
  if (standing != nullptr && IsTransient(reason)) return PlanRenewal(*standing);

  const BackOff* before = back_offs_.Peek(key);
  int strikes = before != nullptr ? before->strikes : 0;
  Duration pause = kPauseAfterSilence;
  if (reason != "no_answer" && reason != "overloaded") {
    pause = std::min(kFirstBackOff * (1 << strikes), kLongestBackOff);
    strikes = std::min(strikes + 1, kMaxStrikes);
  }
  back_offs_.Put(key, {engine_.env().now() + pause, strikes, peer.record.seq()});
  if (standing == nullptr) return;
  standings_.Erase(key);
  engine_.EvictUnwelcome();
}

Time Doorkeeper::ExpiryOf(const Verdict& verdict) const {
  constexpr seconds kLongest = std::chrono::years(1);
  std::chrono::milliseconds left = std::min(options_.verdict_lifetime, kLongest);
  if (verdict.expires_ms != 0) {
    const auto now_ms = static_cast<int64_t>(engine_.env().scheduler.unix_ms());
    left = std::min(left, std::chrono::milliseconds(std::max(verdict.expires_ms, now_ms) - now_ms));
  }
  return engine_.env().now() + left;
}

// Between a half and three quarters of the way to the end, so that a failure leaves time for more.
void Doorkeeper::PlanRenewal(Standing& standing) {
  const Environment& env = engine_.env();
  const Duration left = standing.expires - env.now();
  standing.renew_at = left < kLeastTimeToRenew
                          ? Time::max()
                          : env.now() + left / 2 + Duration(env.random.Below(left.count() / 4));
  sweep_.StartBy(std::min(standing.renew_at, standing.expires));
}

void Doorkeeper::Sweep() {
  const Time now = engine_.env().now();
  std::vector<Contact> expired;
  std::vector<Contact> due;
  for (auto& [key, standing] : standings_) {
    if (standing.expires <= now) {
      expired.push_back(standing.peer);
      continue;
    }
    if (standing.renew_at <= now) {
      // Others are examined again when they next turn up.
      const Table::Entry* entry = engine_.table().Find(key.id);
      standing.renew_at = Time::max();
      if (entry != nullptr && entry->contact.endpoint.ip == key.ip) {
        due.push_back(entry->contact);
        PlanRenewal(standing);
      }
    }
    sweep_.StartBy(std::min(standing.renew_at, standing.expires));
  }
  for (const Contact& peer : expired) {
    standings_.Erase(KeyOf(peer));
    const Table::Entry* entry = engine_.table().Find(peer.id());
    if (entry == nullptr || entry->contact.endpoint.ip != peer.endpoint.ip) continue;
    Report("evicted " + peer.ToString(), {.verdict = {.reason = "expired"}});
    engine_.keeper().Probe(entry->contact);
  }
  if (!expired.empty()) engine_.EvictUnwelcome();
  for (const Contact& peer : due) Begin(peer);
}

void Doorkeeper::OnReload() {
  back_offs_.Clear();
  for (const auto& mechanism : mechanisms_) mechanism->ForgetHandshakes();
  for (auto& [key, running] : running_) running.examination->OnReload();
  // Nothing is logged inside the loop, since the program's log callback could reorder the list.
  std::vector<std::pair<Contact, Ruling>> lapsed;
  for (auto& [key, standing] : standings_) {
    const Ruling ruling = VerifyAgain(standing.credentials);
    standing.expires = std::min(standing.expires, ExpiryOf(ruling.verdict));
    // The callback cannot be asked here. It is asked at once about table entries, and about the
    // others when they next turn up.
    const Table::Entry* entry = engine_.table().Find(key.id);
    const bool in_table = entry != nullptr && entry->contact.endpoint.ip == key.ip;
    if (options_.callback) standing.renew_at = engine_.env().now();
    if (!ruling.verdict.passed || (options_.callback && !in_table)) {
      lapsed.emplace_back(in_table ? entry->contact : standing.peer, ruling);
    }
  }
  for (const auto& [peer, ruling] : lapsed) {
    standings_.Erase(KeyOf(peer));
    if (!ruling.verdict.passed) Report("evicted " + peer.ToString(), ruling);
    // It may pass another plug-in, or have the new credentials as well.
    if (engine_.table().Find(peer.id()) != nullptr) engine_.keeper().Probe(peer);
  }
  engine_.EvictUnwelcome();
  sweep_.Start({});
  engine_.Join({});
}

GateStatus Doorkeeper::Status() {
  GateStatus status = counts_;
  status.in_progress = running_.size();
  for (const auto& [key, standing] : standings_) {
    status.admitted.push_back(MakeApplicant(standing.peer, standing.credentials));
  }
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
