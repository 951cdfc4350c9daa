#include "tools/record_filter.h"

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/bytes.h"
#include "ethereum/fields.h"

namespace kadgate::tools {
namespace {

using ethereum::Fields;

// Who names one of these keys with a value means, most likely, what is decoded from it.
constexpr auto kMeanings = std::to_array<std::pair<std::string_view, const char*>>({
    {"c", "portal_client"},
    {"client", "client_name"},
    {"eth", "fork_hash"},
    {"eth2", "fork_digest"},
    {"multiaddrs", "waku_multiaddrs"},
    {"network", "network_name"},
    {"opel", "op_fork_hash"},
    {"opstack", "op_chain_id"},
    {"rs", "waku_cluster"},
});

bool Matches(const std::string& key, const std::string& value, const std::string& wanted) {
  if (key == "ip" || key == "ip6") {
    const auto ip = IpAddress::Parse(value);
    return ip && Subnet::Parse(wanted)->Contains(*ip);
  }
  if ((key.ends_with("nets_set") || key.ends_with("multiaddrs") || key == "waku_shards") &&
      absl::StrContains(" " + value + " ", " " + wanted + " ")) {
    return true;
  }
  return absl::EqualsIgnoreCase(value, wanted) || absl::EqualsIgnoreCase("0x" + value, wanted);
}

}  // namespace

absl::StatusOr<RecordFilter> RecordFilter::Parse(const std::vector<std::string>& texts,
                                                 const std::string& flag) {
  RecordFilter filter;
  for (const std::string& text : texts) {
    const auto refuse = [&](const std::string& cause) {
      return absl::InvalidArgumentError(absl::StrCat(flag, ": \"", Printable(text), "\" ", cause));
    };
    Term& term = filter.terms_.emplace_back();
    const size_t equals = text.find('=');
    term.key = text.substr(0, equals);
    if (term.key.starts_with('!') || (term.key.ends_with('!') && equals != std::string::npos)) {
      term.negated = true;
      term.key.erase(term.key.find('!'), 1);
    }
    if (equals != std::string::npos) term.values = absl::StrSplit(text.substr(equals + 1), ',');
    if (term.key.empty() || std::ranges::count(term.values, "") != 0) {
      return refuse("is not KEY, !KEY, KEY=VALUE or KEY!=VALUE");
    }
    const auto is_subnet = [](const std::string& value) {
      return Subnet::Parse(value).has_value();
    };
    if ((term.key == "ip" || term.key == "ip6") && !std::ranges::all_of(term.values, is_subnet)) {
      return refuse("names no address or network, such as 192.0.2.0/24");
    }
  }
  return filter;
}

bool RecordFilter::Passes(const Record& record) const {
  if (terms_.empty()) return true;
  const Fields entries = Fields::Entries(record);
  const Fields decoded = Fields::DecodedAndNamed(record);
  return std::ranges::all_of(terms_, [&](const Term& term) {
    const auto holds = [&](const std::string* value) {
      const auto is_match = [&](const std::string& wanted) {
        return Matches(term.key, *value, wanted);
      };
      return value != nullptr &&
             (term.values.empty() || std::ranges::any_of(term.values, is_match));
    };
    bool found = holds(decoded.Find(term.key)) || holds(entries.Find(term.key));
    for (const auto& [key, meaning] : kMeanings) {
      found = found || (term.key == key && holds(decoded.Find(meaning)));
    }
    return found != term.negated;
  });
}

}  // namespace kadgate::tools
