// The C API's errors, records and applicants.

#include "api/c_types.h"

#include <utility>

namespace kadgate::api::c {
namespace {

kadgate_error* NewRecord(const absl::StatusOr<Record>& parsed, kadgate_record** record) {
  *record = parsed.ok() ? new kadgate_record(*parsed) : nullptr;
  return NewError(parsed.status());
}

}  // namespace

Error::Error(const absl::Status& status) : text(status.message()) {
  code = static_cast<int>(status.code());
  message = text.c_str();
}

kadgate_error* NewError(const absl::Status& status) {
  return status.ok() ? nullptr : new Error(status);
}

Candidate::Candidate(const Applicant& from, std::function<void(bool)> on_answer)
    : own_record(from.record),
      own_endpoint(from.endpoint.ToString()),
      principals(from.principals),
      answer(std::move(on_answer)) {
  record = &own_record;
  endpoint = own_endpoint.c_str();
}

RecordCallback Wrap(kadgate_record_fn callback, void* context) {
  if (callback == nullptr) return nullptr;
  return [=](const Record& record) {
    const kadgate_record view(record);
    callback(context, &view);
  };
}

}  // namespace kadgate::api::c

using kadgate::ByteView;
using kadgate::Record;
using kadgate::api::c::Candidate;
using kadgate::api::c::Error;
using kadgate::api::c::NewRecord;

const char* kadgate_version() { return KADGATE_VERSION; }

void kadgate_error_free(kadgate_error* error) { delete static_cast<Error*>(error); }

kadgate_error* kadgate_record_parse(const char* text, kadgate_record** record) {
  return NewRecord(Record::Parse(text), record);
}

kadgate_error* kadgate_record_decode(const uint8_t* encoded, size_t size, kadgate_record** record) {
  return NewRecord(Record::Decode({encoded, size}), record);
}

kadgate_record* kadgate_record_copy(const kadgate_record* record) {
  return new kadgate_record(*record);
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

const char* kadgate_applicant_principal(const kadgate_applicant* applicant, const char* plugin,
                                        size_t* size) {
  const auto& principals = static_cast<const Candidate*>(applicant)->principals;
  const auto found = principals.find(plugin);
  *size = found == principals.end() ? 0 : found->second.size();
  return found == principals.end() ? nullptr : found->second.c_str();
}

void kadgate_applicant_answer(kadgate_applicant* applicant, bool admit) {
  auto& answer = static_cast<Candidate*>(applicant)->answer;
  if (answer) std::exchange(answer, nullptr)(admit);
}

void kadgate_applicant_free(kadgate_applicant* applicant) {
  if (applicant != nullptr) kadgate_applicant_answer(applicant, false);
  delete static_cast<Candidate*>(applicant);
}

kadgate_record::kadgate_record(kadgate::Record from)
    : record(std::move(from)), text(record.ToString()) {
  if (const auto endpoint = record.udp4()) udp4 = endpoint->ToString();
  if (const auto endpoint = record.udp6()) udp6 = endpoint->ToString();
}
