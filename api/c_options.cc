// The C API's options, but for those that are set by name.

#include "api/c_types.h"

using kadgate::Applicant;
using kadgate::LogLevel;
using kadgate::api::c::Candidate;
using kadgate::api::c::NewError;

static_assert(KADGATE_LOG_DEBUG == static_cast<int>(LogLevel::kDebug) &&
              KADGATE_LOG_ERROR == static_cast<int>(LogLevel::kError));

kadgate_options* kadgate_options_new() { return new kadgate_options; }

void kadgate_options_free(kadgate_options* options) { delete options; }

void kadgate_options_set_secret_key(kadgate_options* options, const uint8_t key[32]) {
  options->options.secret_key.assign(key, key + 32);
}

void kadgate_options_set_entry(kadgate_options* options, const char* key, const uint8_t* value,
                               size_t size) {
  options->options.values.erase(key);
  options->options.entries[key].assign(value, value + size);
}

kadgate_error* kadgate_options_set_value(kadgate_options* options, const char* key,
                                         const char* value) {
  if (value == nullptr) return NewError(absl::InvalidArgumentError("expected a value, not NULL"));
  const auto parsed = kadgate::RecordValue::Parse(value);
  if (parsed.ok()) options->options.values.insert_or_assign(key, *parsed);
  return NewError(parsed.status());
}

void kadgate_options_link_plugin(kadgate_options* options, const kadgate_auth_plugin* plugin) {
  options->options.gate.linked_plugins.push_back(plugin);
}

void kadgate_options_set_log(kadgate_options* options, kadgate_log_fn log, void* context) {
  options->options.log = nullptr;
  if (log == nullptr) return;
  options->options.log = [=](LogLevel level, std::string_view line) {
    log(context, static_cast<int>(level), std::string(line).c_str());
  };
}

void kadgate_options_set_gate(kadgate_options* options, kadgate_gate_fn gate, void* context) {
  options->options.gate.callback = nullptr;
  if (gate == nullptr) return;
  options->options.gate.callback = [=](const Applicant& peer, std::function<void(bool)> answer) {
    gate(context, new Candidate(peer, std::move(answer)));
  };
}
