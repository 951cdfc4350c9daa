// The C API's options that are set by name, from text.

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

template <std::integral Number>
absl::Status Read(const char* text, Number& field) {
  constexpr uint64_t kMost = std::numeric_limits<Number>::max();
  uint64_t number = 0;
  const bool ok = absl::SimpleAtoi(text, &number) && number <= kMost;
  if (ok) field = number;
  return Require(ok, absl::StrCat("a number from 0 to ", kMost).c_str());
}

template <typename Unit>
absl::Status Read(const char* text, std::chrono::duration<int64_t, Unit>& field,
                  bool may_be_zero = false) {
  absl::Duration time;
  const bool ok = absl::ParseDuration(text, &time) && time <= absl::Hours(24 * 365 * 100) &&
                  (time > absl::ZeroDuration() || (may_be_zero && time == absl::ZeroDuration()));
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

absl::Status Set(WatchedNode& to, std::string_view key, const char* text) {
  if (key == "endpoint") {
    const auto endpoint = Endpoint::Parse(text);
    if (endpoint) to.endpoint = *endpoint;
    return Require(endpoint.has_value(), "IP:PORT");
  }
  if (key == "live") return Read(text, to.live);
  if (key == "steady_for") return Read(text, to.steady_for, /*may_be_zero=*/true);
  if (key == "silent_for") return Read(text, to.silent_for, /*may_be_zero=*/true);
  return absl::InvalidArgumentError("there is no such key; kadgate/c.h lists them");
}

// "RECORD,key=value,...". Neither a record nor any of the values can hold a comma.
absl::Status Read(const char* text, std::vector<WatchedNode>& field) {
  const std::vector<std::string> parts = absl::StrSplit(text, ',');
  const auto record = Record::Parse(parts.front());
  if (!record.ok()) return record.status();
  WatchedNode node{.record = *record};
  for (const std::string& part : std::span(parts).subspan(1)) {
    const std::pair<std::string, std::string> pair = absl::StrSplit(part, absl::MaxSplits('=', 1));
    if (const absl::Status status = Set(node, pair.first, pair.second.c_str()); !status.ok()) {
      return absl::InvalidArgumentError(
          absl::StrCat(Printable(pair.first), ": ", status.message()));
    }
  }
  const bool ok = node.endpoint.port != 0;
  if (ok) field.push_back(std::move(node));
  return Require(ok, "endpoint=IP:PORT after the record");
}

absl::Status Set(NodeOptions& to, std::string_view name, const char* text) {
  if (name == "listen") return Append(Endpoint::Parse(text), to.listen, "IP:PORT");
  if (name == "default_port") return Read(text, to.default_port);
  if (name == "advertise") return Append(Endpoint::Parse(text, 0), to.advertise, "IP or IP:PORT");
  if (name == "client_only") return Read(text, to.client_only);
  if (name == "data_dir") return Read(text, to.data_dir);
  if (name == "key_file") return Read(text, to.key_file);
  if (name == "bootnodes") return Read(text, to.bootnodes);
  if (name == "bootnode_urls") return Read(text, to.bootnode_urls.emplace_back());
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

absl::Status SetAny(kadgate_options& to, std::string_view name, const char* text) {
  if (name == "dns_list.follow_links") return Read(text, to.dns_list.follow_links);
  if (name == "dns_list.enough") return Read(text, to.dns_list.enough);
  if (name == "lookup.paths") return Read(text, to.lookup.paths);
  if (name == "pool.fill") return Read(text, to.pool.fill);
  if (name == "pool.capacity") return Read(text, to.pool.capacity);
  if (name == "monitor.interval") return Read(text, to.monitor.interval);
  if (name == "monitor.rate") return Read(text, to.monitor.rate);
  if (name == "monitor.resume") return Read(text, to.monitor.resume);
  return Set(to.options, name, text);
}

}  // namespace
}  // namespace kadgate::api::c

using kadgate::Printable;
using kadgate::api::c::NewError;
using kadgate::api::c::Require;
using kadgate::api::c::SetAny;

kadgate_error* kadgate_options_set(kadgate_options* options, const char* name, const char* value) {
  const absl::Status status =
      value == nullptr ? Require(false, "a value, not NULL") : SetAny(*options, name, value);
  if (status.ok()) return nullptr;
  return NewError(
      absl::InvalidArgumentError(absl::StrCat(Printable(name), ": ", status.message())));
}
