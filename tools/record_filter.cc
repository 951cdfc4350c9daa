#include "tools/record_fields.h"

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "wire/record.h"
#include "wire/rlp.h"

namespace kadgate::tools {
namespace {

// The sizes that the consensus specifications give, in bytes.
constexpr size_t kForkIdSize = 16;
constexpr size_t kAttnetsSize = 8;
constexpr size_t kSyncnetsSize = 1;

std::string Describe(const Record& record, std::string_view key, ByteView value) {
  const auto bytes = record.Get(key);
  if (!bytes) return "rlp:" + ToHex(value);
  if (key == "id") return Printable(AsText(*bytes));
  if (const auto ip = IpAddress::FromBytes(*bytes); ip && key.starts_with("ip")) {
    return ip->ToString();
  }
  const bool is_gate = key == "erl" || key == "edq" || key == "dcp" || key == "psyc";
  const bool is_port =
      is_gate || key.starts_with("udp") || key.starts_with("tcp") || key.starts_with("quic");
  const auto port = is_port ? wire::FindPort(record.encoded(), key) : std::nullopt;
  return port ? std::to_string(*port) : ToHex(*bytes);
}

bool Matches(const std::string& key, const std::string& value, const std::string& wanted) {
  if (key == "ip" || key == "ip6") {
    const auto ip = IpAddress::Parse(value);
    return ip && Subnet::Parse(wanted)->Contains(*ip);
  }
  if (key == "attnets_set" || key == "syncnets_set") {
    return absl::StrContains(" " + value + " ", " " + wanted + " ");
  }
  return absl::EqualsIgnoreCase(value, wanted) || absl::EqualsIgnoreCase("0x" + value, wanted);
}

}  // namespace

Fields Fields::Entries(const Record& record) {
  Fields fields;
  for (const auto& [key, value] : record.Entries()) fields.Add(key, Describe(record, key, value));
  return fields;
}

Fields Fields::Decoded(const Record& record) {
  Fields fields;
  fields.AddEth(wire::FindEntry(record.encoded(), "eth"));
  fields.AddEth2(record.Get("eth2").value_or(ByteView()));
  if (const std::string* digest = fields.Find("fork_digest")) {
    fields.Add("network", "eth2:" + *digest);
  } else if (const std::string* hash = fields.Find("fork_hash")) {
    fields.Add("network", "eth:" + *hash);
  }
  fields.AddSubnets("attnets_set", record.Get("attnets"), kAttnetsSize);
  fields.AddSubnets("syncnets_set", record.Get("syncnets"), kSyncnetsSize);
  fields.AddClient(wire::FindEntry(record.encoded(), "client"));
  return fields;
}

// EIP-2124: [[fork hash, next fork], ...].
void Fields::AddEth(ByteView value) {
  wire::RlpReader fork(wire::RlpReader(wire::RlpReader(value).List()).List());
  const ByteView hash = fork.String();
  const uint64_t next = fork.Uint();
  if (!fork.ok() || hash.size() != 4) return;
  Add("fork_hash", ToHex(hash));
  Add("fork_next", std::to_string(next));
}

// ENRForkID in SSZ: the digest, the next version, and the next epoch in little-endian order.
void Fields::AddEth2(ByteView value) {
  if (value.size() < kForkIdSize) return;
  auto epoch = ToArray<8>(value.subspan(8));
  std::ranges::reverse(epoch);
  Add("fork_digest", ToHex(value.first(4)));
  Add("next_fork_version", ToHex(value.subspan(4, 4)));
  Add("next_fork_epoch", std::to_string(LoadBigEndian(epoch)));
}

// An SSZ bit vector, as the numbers of the bits that are set.
void Fields::AddSubnets(std::string_view name, std::optional<ByteView> bits, size_t size) {
  if (!bits || bits->size() != size) return;
  std::string numbers;
  for (size_t bit = 0; bit < 8 * size; ++bit) {
    if (((*bits)[bit / 8] >> bit % 8 & 1) != 0) {
      absl::StrAppend(&numbers, numbers.empty() ? "" : " ", bit);
    }
  }
  Add(name, numbers);
}

// EIP-7636: [name, version, build]. A plain string is taken as the name.
void Fields::AddClient(ByteView value) {
  wire::RlpReader whole(value);
  wire::RlpReader parts(whole.NextIsList() ? whole.List() : value);
  for (const char* name : {"client_name", "client_version", "client_build"}) {
    const ByteView text = parts.String();
    if (!text.empty()) Add(name, Printable(AsText(text)));
  }
}

const std::string* Fields::Find(std::string_view name) const {
  const auto found =
      std::ranges::find_if(fields_, [&](auto& field) { return field.first == name; });
  return found == fields_.end() ? nullptr : &found->second;
}

std::string Fields::Get(std::string_view name) const {
  const std::string* value = Find(name);
  return value != nullptr ? *value : "";
}

std::string Fields::ToJson() const {
  JsonObject object;
  for (const auto& [name, value] : fields_) object.Add(name, value);
  return object.str();
}

JsonObject DescribedJson(const Record& record) {
  return NodeJson(record)
      .Add("seq", record.seq())
      .AddRaw("entries", Fields::Entries(record).ToJson())
      .AddRaw("decoded", Fields::Decoded(record).ToJson());
}

absl::StatusOr<RecordFilter> RecordFilter::Parse(const std::vector<std::string>& texts) {
  RecordFilter filter;
  for (const std::string& text : texts) {
    const auto refuse = [&](const std::string& cause) {
      return absl::InvalidArgumentError("--filter: \"" + Printable(text) + "\" " + cause);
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
  const Fields decoded = Fields::Decoded(record);
  // Who names one of these keys with a value means, most likely, what is decoded from it.
  constexpr std::array<std::pair<std::string_view, const char*>, 3> kMeanings = {
      {{"client", "client_name"}, {"eth", "fork_hash"}, {"eth2", "fork_digest"}}};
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
