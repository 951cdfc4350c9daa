// The C API's errors and applicants, and what its files share.

#include "api/c_types.h"

#include <utility>

namespace kadgate::api::c {
Error::Error(const absl::Status& status) : text(status.message()) {
  code = static_cast<int>(status.code());
  message = text.c_str();
}

kadgate_error* NewError(const absl::Status& status) {
  return status.ok() ? nullptr : new Error(status);
}

kadgate_error* NewRecord(const absl::StatusOr<Record>& result, kadgate_record** record) {
  *record = result.ok() ? new kadgate_record(*result) : nullptr;
  return NewError(result.status());
}

kadgate_error* Begun(const absl::StatusOr<Operation>& result, kadgate_operation* operation) {
  if (operation != nullptr) *operation = static_cast<uint64_t>(result.value_or(Operation()));
  return NewError(result.status());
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

using kadgate::api::c::Candidate;
using kadgate::api::c::Error;

const char* kadgate_version() { return KADGATE_VERSION; }

void kadgate_error_free(kadgate_error* error) { delete static_cast<Error*>(error); }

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
