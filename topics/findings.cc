#include "topics/findings.h"

namespace kadgate::topics {
namespace {

constexpr size_t kMaxRemembered = 65536;  // About 9 MB.

}  // namespace

Findings::Findings(dht::Engine& engine, std::function<void(const Record&)> on_provider)
    : engine_(engine), on_provider_(std::move(on_provider)), reported_(kMaxRemembered) {}

bool Findings::IsNew(const NodeId& id, uint64_t seq) {
  const uint64_t* known = reported_.Use(id);
  return id != engine_.id() && (known == nullptr || *known < seq);
}

void Findings::Add(const Candidate& provider) {
  if (!IsNew(provider.id(), provider.record.seq())) return;
  const auto contact = provider.Verify();
  if (!contact || engine_.IsBanned(contact->key())) return;
  engine_.gate().Admit(*contact,
                       lifetime_.Guard([this, record = contact->record](const auto& admitted) {
                         if (!admitted || !IsNew(record.id(), record.seq())) return;
                         reported_.Put(record.id(), record.seq());
                         ++count_;
                         on_provider_(record);
                       }));
}

}  // namespace kadgate::topics
