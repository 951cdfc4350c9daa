// The C API's options.

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/time/time.h"
#include "api/c_types.h"
#include "base/bytes.h"

namespace kadgate::api::c {
namespace {

// Each Read leaves `field` as it was if it fails.

absl::Status Require(bool ok, const char* expected) {
  return ok ? absl::OkStatus() : absl::InvalidArgumentError(absl::StrCat("expected ", expected));
}

template <typename T>
absl::Status Append(const std::optional<T>& item, std::vector<T>& field, const char* expected) {
  if (item) field.push_back(*item);
  return Require(item.has_value(), expected);
}

template <typename T>
absl::Status Choose(const char* text, T& field, const std::map<std::string, T>& choices) {
  std::string names;
  for (const auto& [name, value] : choices)
    absl::StrAppend(&names, names.empty() ? "" : " or ", name);
  if (choices.contains(text)) field = choices.at(text);
  return Require(choices.contains(text), names.c_str());
}

absl::Status Read(const char* text, std::string& field) {
  field = text;
  return absl::OkStatus();
}

absl::Status Read(const char* text, bool& field) {
  return Choose(text, field, {{"true", true}, {"false", false}});
}

absl::Status Read(const char* text, uint16_t& field) {
  uint32_t port = 0;
  const bool ok = absl::SimpleAtoi(text, &port) && port <= UINT16_MAX;
  if (ok) field = port;
  return Require(ok, "a number from 0 to 65535");
}

template <typename Unit>
absl::Status Read(const char* text, std::chrono::duration<int64_t, Unit>& field) {
  absl::Duration time;
  const bool ok = absl::ParseDuration(text, &time) && time > absl::ZeroDuration() &&
                  time <= absl::Hours(24 * 365 * 100);
  if (ok) field = ceil<std::chrono::duration<int64_t, Unit>>(absl::ToChronoNanoseconds(time));
  return Require(ok, "a duration such as 500ms, 30s or 2h");
}

absl::Status Read(const char* text, Rate& field) {
  const std::vector<absl::string_view> parts = absl::StrSplit(text, ',');
  Rate rate;
  const bool ok = parts.size() == 3 && absl::SimpleAtoi(parts[0], &rate.per_ip) &&
                  absl::SimpleAtoi(parts[1], &rate.per_subnet) &&
                  absl::SimpleAtoi(parts[2], &rate.total);
  if (ok) field = rate;
  return Require(ok, "three numbers, such as 10,50,2000");
}

absl::Status Read(const char* text, std::vector<Subnet>& field) {
  return Append(Subnet::Parse(text), field, "a network, such as 127.0.0.0/8");
}

absl::Status Read(const char* text, std::vector<Record>& field) {
  const auto record = Record::Parse(text);
  if (record.ok()) field.push_back(*record);
  return record.status();
}

absl::Status Set(NodeOptions& to, std::string_view name, const char* text) {
  if (name == "listen") return Append(Endpoint::Parse(text), to.listen, "IP:PORT");
  if (name == "default_port") return Read(text, to.default_port);
  if (name == "advertise") return Append(Endpoint::Parse(text, 0), to.advertise, "IP or IP:PORT");
  if (name == "client_only") return Read(text, to.client_only);
  if (name == "data_dir") return Read(text, to.data_dir);
  if (name == "key_file") return Read(text, to.key_file);
  if (name == "bootnodes") return Read(text, to.bootnodes);
  if (name == "dns_lists") return Read(text, to.dns_lists.emplace_back());
  if (name == "dns.resolver") return Read(text, to.dns.resolver);
  if (name == "dns.state_file") return Read(text, to.dns.state_file);
  if (name == "advertise_name") return Read(text, to.advertise_name);
  if (name == "shared_dir") return Read(text, to.shared_dir);
  if (name == "discv4") return Read(text, to.discv4);
  if (name == "discv4_rate") return Read(text, to.discv4_rate);
  if (name == "nat") {
    return Choose(
        text, to.nat,
        {{"none", Nat::kNone}, {"any", Nat::kAny}, {"upnp", Nat::kUpnp}, {"pmp", Nat::kPmp}});
  }
  if (name == "netrestrict") return Read(text, to.netrestrict);
  if (name == "protocol_id") return Read(text, to.protocol_id);
  if (name == "request_timeout") return Read(text, to.request_timeout);
  if (name == "limits.handshakes") return Read(text, to.limits.handshakes);
  if (name == "limits.requests") return Read(text, to.limits.requests);
  if (name == "limits.include_local") return Read(text, to.limits.include_local);
  if (name == "limits.allow") return Read(text, to.limits.allow);
  if (name == "gate.specs") return Read(text, to.gate.specs.emplace_back());
  if (name == "gate.is_private") return Read(text, to.gate.is_private);
  if (name == "gate.verdict_lifetime") return Read(text, to.gate.verdict_lifetime);
  if (name == "gate.policy") {
    return Choose(text, to.gate.policy, {{"any", GatePolicy::kAny}, {"all", GatePolicy::kAll}});
  }
  if (name == "topic_scheme") {
    return Choose(text, to.topic_scheme,
                  {{"both", TopicScheme::kBoth},
                   {"radius", TopicScheme::kTicketRadius},
                   {"topdisc", TopicScheme::kTopDisc},
                   {"none", TopicScheme::kNone}});
  }
  return absl::InvalidArgumentError("there is no such option; kadgate/c.h lists them");
}

static_assert(KADGATE_LOG_DEBUG == static_cast<int>(LogLevel::kDebug) &&
              KADGATE_LOG_ERROR == static_cast<int>(LogLevel::kError));

}  // namespace

}  // namespace kadgate::api::c

using kadgate::Applicant;
using kadgate::LogLevel;
using kadgate::Printable;
using kadgate::api::c::Candidate;
using kadgate::api::c::NewError;
using kadgate::api::c::Require;
using kadgate::api::c::Set;

kadgate_options* kadgate_options_new() { return new kadgate_options; }

void kadgate_options_free(kadgate_options* options) { delete options; }

kadgate_error* kadgate_options_set(kadgate_options* options, const char* name, const char* value) {
  const absl::Status status =
      value == nullptr ? Require(false, "a value, not NULL") : Set(options->options, name, value);
  if (status.ok()) return nullptr;
  return NewError(
      absl::InvalidArgumentError(absl::StrCat(Printable(name), ": ", status.message())));
}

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
  if (value == nullptr) return NewError(Require(false, "a value, not NULL"));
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
