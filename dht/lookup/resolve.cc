#include "dht/lookup/resolve.h"

namespace kadgate::dht {

Resolve::Resolve(LookupContext& context, const NodeId& id, const std::optional<Record>& hint,
                 std::function<void(const std::optional<Record>&)> done)
    : context_(context), id_(id), done_(std::move(done)) {
  context.env.scheduler.Post({}, lifetime_.Guard([this, hint] {
    if (id_ == context_.local.id()) return Finish(context_.local);
    std::optional<Contact> known = hint ? context_.addresses.Choose(*hint) : std::nullopt;
    const Table::Entry* entry = context_.table.Find(id_);
    if (entry != nullptr && (!known || entry->contact.record.seq() > known->record.seq())) {
      known = entry->contact;
    }
    known ? Ask(*known) : Search();
  }));
}

void Resolve::Ask(const Contact& contact) {
  const auto on_record = lifetime_.Guard([this, contact](const std::optional<Record>& record) {
    if (!record && !lookup_) return Search();
    Finish(record.value_or(contact.record));
  });
  context_.gate.AdmitEitherWay(
      contact, lifetime_.Guard([this, on_record](const auto& admitted, const Denial&) {
        if (admitted) return context_.client.FetchRecord(admitted->contact(), on_record);
        lookup_ ? Finish(std::nullopt) : Search();
      }));
}

void Resolve::Search() {
  lookup_ = std::make_unique<Lookup>(context_, id_, LookupOptions(), [this](const auto& result) {
    const bool found = !result.closest.empty() && result.closest.front().id() == id_;
    found ? Ask(result.closest.front()) : Finish(std::nullopt);
  });
}

void Resolve::Finish(const std::optional<Record>& record) { std::exchange(done_, nullptr)(record); }

}  // namespace kadgate::dht
