#include "ethereum/identify/visit_log.h"

#include "wire/scope.h"

namespace kadgate::ethereum {

void VisitLog::NoteCall(const Target& target, Time now) {
  Port& port = Renew(target.tcp);
  port.called = target.id;
  port.called_at = now;
}

void VisitLog::NoteOwner(const Target& target, Time now) {
  Port& port = Renew(target.tcp);
  port.owner = target;
  port.proved_at = now;
}

bool VisitLog::IsTooSoon(const Target& target, Time now) const {
  const Port* port = Find(target.tcp);
  return port != nullptr && port->called == target.id && now < port->called_at + kLeastGap &&
         wire::ScopeOf(target.tcp.ip) == wire::Scope::kPublic;
}

bool VisitLog::BelongsToAnother(const Target& target, Time now) const {
  const Port* port = Find(target.tcp);
  if (port == nullptr || now >= port->proved_at + kOwnerLifetime) return false;
  const std::optional<Target>& owner = port->owner;
  return owner && owner->id != target.id && owner->udp != target.udp;
}

const VisitLog::Port* VisitLog::Find(const Endpoint& tcp) const {
  for (const auto* ports : {&current_, &previous_}) {
    if (const auto found = ports->find(tcp); found != ports->end()) return &found->second;
  }
  return nullptr;
}

VisitLog::Port& VisitLog::Renew(const Endpoint& tcp) {
  auto earlier = previous_.extract(tcp);
  if (current_.size() >= kGenerationSize && !current_.contains(tcp)) {
    previous_ = std::exchange(current_, {});
  }
  current_.insert(std::move(earlier));
  return current_[tcp];
}

}  // namespace kadgate::ethereum
