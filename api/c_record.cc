// The C API's records, their values and their IDs.

#include "api/c_types.h"
#include "base/bytes.h"

using kadgate::ByteView;
using kadgate::Record;
using kadgate::RecordValue;
using kadgate::api::c::IdAt;
using kadgate::api::c::NewError;
using kadgate::api::c::NewRecord;

kadgate_record::kadgate_record(kadgate::Record from)
    : record(std::move(from)), text(record.ToString()) {
  if (const auto endpoint = record.udp4()) udp4 = endpoint->ToString();
  if (const auto endpoint = record.udp6()) udp6 = endpoint->ToString();
}

kadgate_error* kadgate_record_parse(const char* text, kadgate_record** record) {
  return NewRecord(Record::Parse(text), record);
}

kadgate_error* kadgate_record_decode(const uint8_t* encoded, size_t size, kadgate_record** record) {
  return NewRecord(Record::Decode({encoded, size}), record);
}

kadgate_record* kadgate_record_copy(const kadgate_record* record) {
  return new kadgate_record(record->record);
}

void kadgate_record_free(kadgate_record* record) { delete record; }

const char* kadgate_record_text(const kadgate_record* record) { return record->text.c_str(); }

const uint8_t* kadgate_record_encoded(const kadgate_record* record, size_t* size) {
  *size = record->record.encoded().size();
  return record->record.encoded().data();
}

const uint8_t* kadgate_record_id(const kadgate_record* record) {
  return record->record.id().bytes.data();
}

uint64_t kadgate_record_seq(const kadgate_record* record) { return record->record.seq(); }

const char* kadgate_record_udp4(const kadgate_record* record) {
  return record->udp4.empty() ? nullptr : record->udp4.c_str();
}

const char* kadgate_record_udp6(const kadgate_record* record) {
  return record->udp6.empty() ? nullptr : record->udp6.c_str();
}

const uint8_t* kadgate_record_get(const kadgate_record* record, const char* key, size_t* size) {
  const ByteView value = record->record.Get(key).value_or(ByteView());
  *size = value.size();
  return value.data();
}

const uint8_t* kadgate_record_get_rlp(const kadgate_record* record, const char* key, size_t* size) {
  const ByteView value = record->record.Entries()[key];
  *size = value.size();
  return value.data();
}

const char* kadgate_record_enode_url(const kadgate_record* record) {
  std::call_once(record->enode_url_made,
                 [&] { record->enode_url = record->record.EnodeUrl().value_or(""); });
  return record->enode_url.empty() ? nullptr : record->enode_url.c_str();
}

void kadgate_record_entries(const kadgate_record* record,
                            void (*visit)(void*, const char*, size_t, const uint8_t*, size_t),
                            void* context) {
  if (visit == nullptr) return;
  for (const auto& [key, value] : record->record.Entries()) {
    visit(context, key.data(), key.size(), value.data(), value.size());
  }
}

kadgate_error* kadgate_value_from_list(const char* const* items, size_t count,
                                       void (*visit)(void*, const char*), void* context) {
  std::vector<RecordValue> values;
  for (size_t i = 0; i < count; ++i) {
    if (items[i] == nullptr)
      return NewError(absl::InvalidArgumentError("expected a value, not NULL"));
    const auto parsed = RecordValue::Parse(items[i]);
    if (!parsed.ok()) return NewError(parsed.status());
    values.push_back(*parsed);
  }
  if (visit == nullptr) return nullptr;
  visit(context, ("rlp:" + kadgate::ToHex(RecordValue::FromList(values).rlp())).c_str());
  return nullptr;
}

int kadgate_log_distance(const uint8_t a[32], const uint8_t b[32]) {
  return kadgate::LogDistance(IdAt(a), IdAt(b));
}
