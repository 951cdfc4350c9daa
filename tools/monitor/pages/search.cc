// The search for nodes. It tests only the columns of the index `nodes_to_search`.

#include <charconv>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "kadgate/record.h"
#include "tools/chain/peer_fork.h"
#include "tools/monitor/pages/history.h"

namespace kadgate::tools::monitor {
namespace {

// Each is a parameter, and the column that must equal it.
constexpr auto kFilters = std::to_array<std::string_view>(
    {"live", "client", "version", "country", "asn", "network", "next_fork"});

// These pick among the live nodes as the overview has sorted them.
bool IsReadinessFilter(const std::string& name) {
  return name == "chain" || name == "layer" || name == "readiness";
}

// The starts of the IDs that they pick, in order.
absl::StatusOr<std::vector<uint64_t>> PickByReadiness(const Overview* overview,
                                                      const http::Query& query) {
  const auto allows = [&](const char* name, std::string_view value) {
    return !query.contains(name) || query.at(name) == value;
  };
  if (std::ranges::none_of(Readiness::kStateNames,
                           [&](const char* each) { return allows("readiness", each); })) {
    return absl::InvalidArgumentError(
        "Give \"readiness\" as ready, not_ready, current, behind or ahead.");
  }
  if (!allows("layer", LayerName(ethereum::kConsensus)) &&
      !allows("layer", LayerName(ethereum::kExecution))) {
    return absl::InvalidArgumentError("Give \"layer\" as consensus or execution.");
  }
  if (overview == nullptr) return absl::UnavailableError("there is no overview yet");
  const Readiness& readiness = overview->survey.readiness;
  std::vector<uint64_t> picked;
  for (const Readiness::Chain& chain : readiness.chains) {
    if (!allows("chain", chain.name) || !allows("layer", LayerName(chain.layer))) continue;
    for (const ethereum::ForkEntry& entry : chain.entries) {
      if (!allows("readiness", Readiness::kStateNames[readiness.states.at(entry)])) continue;
      const std::vector<uint64_t>& nodes = overview->nodes_by_entry.at(entry);
      picked.insert(picked.end(), nodes.begin(), nodes.end());
    }
  }
  std::ranges::sort(picked);
  return picked;
}

// Tells whether IDs, which come in order, are among those picked.
class PickedIds {
 public:
  explicit PickedIds(std::vector<uint64_t> starts) : starts_(std::move(starts)) {}

  bool Has(std::string_view id) {
    uint64_t start = 0;
    std::from_chars(id.data(), id.data() + std::min(id.size(), 2 * sizeof start), start, 16);
    while (next_ < starts_.size() && starts_[next_] < start) ++next_;
    return next_ < starts_.size() && starts_[next_] == start;
  }

 private:
  std::vector<uint64_t> starts_;
  size_t next_ = 0;
};

// The WHERE of one search. A visitor's text enters it only as a quoted literal.
class SearchCondition {
 public:
  absl::Status AddFilter(const std::string& name, const std::string& value) {
    if (std::ranges::find(kFilters, name) == kFilters.end()) return UnknownParameter(name);
    if (name == "live" && value != "0" && value != "1") {
      return absl::InvalidArgumentError("Give \"live\" as 1 or 0.");
    }
    if (name == "asn" && value.find_first_not_of("0123456789") != std::string::npos) {
      return absl::InvalidArgumentError("Give \"asn\" as a number.");
    }
    Require(name + " IS " + (value.empty() ? "NULL" : Literal(value)));
    return absl::OkStatus();
  }

  absl::Status AddSearch(const std::string& typed) {
    const std::string text(absl::StripAsciiWhitespace(typed));
    if (text.starts_with("enr:")) {
      const auto record = Record::Parse(text);
      if (!record.ok())
        return absl::InvalidArgumentError(
            absl::StrCat("This ENR cannot be read: ", record.status().message(), "."));
      Require("id = " + Literal(record->id().ToString()));
    } else if (const auto ip = IpAddress::Parse(text)) {
      Require("ip = " + Literal(ip->ToString()));
    } else if (const auto endpoint = Endpoint::Parse(text)) {
      Require("ip = " + Literal(endpoint->ip.ToString()));
    } else if (const auto subnet = Subnet::Parse(text)) {
      subnet_ = subnet;
      Require("in_subnet(ip)");
    } else if (IpAddress::Parse(text.substr(0, text.find('/')))) {
      return absl::InvalidArgumentError("Give a subnet such as 192.0.2.0/24 or 2001:db8::/48.");
    } else if (!text.empty()) {
      AddWords(absl::AsciiStrToLower(text));
    }
    return absl::OkStatus();
  }

  // The statement needs this object for as long as it runs.
  std::string Prepare(sqlite3* db) {
    if (subnet_)
      sqlite3_create_function(db, "in_subnet", 1, SQLITE_UTF8, &*subnet_, InSubnet, nullptr,
                              nullptr);
    return "SELECT id FROM nodes WHERE " + sql_ + " ORDER BY id";
  }

 private:
  // In hex, so that no byte of it means anything to SQL.
  static std::string Literal(const std::string& text) {
    return "CAST(x'" + ToHex(AsBytes(text)) + "' AS TEXT)";
  }

  // The plus keeps SQLite from using another index for a part of the search, and then sorting.
  static std::string StartsWith(const char* column, const std::string& start) {
    return absl::StrCat("+", column, " BETWEEN ", Literal(start), " AND ", Literal(start + "\xff"));
  }

  static void InSubnet(sqlite3_context* context, int /*count*/, sqlite3_value** values) {
    const auto* text = reinterpret_cast<const char*>(sqlite3_value_text(values[0]));
    const auto ip = IpAddress::Parse(text != nullptr ? text : "");
    const auto* subnet = static_cast<const Subnet*>(sqlite3_user_data(context));
    sqlite3_result_int(context, ip && subnet->Contains(*ip) ? 1 : 0);
  }

  // "10", "be" and "fe80" can each be more than one thing, so all readings count.
  void AddWords(const std::string& text) {
    std::string any = "instr(client, " + Literal(text) + ")";
    const std::string id = text.starts_with("0x") ? text.substr(2) : text;
    const auto has_only = [](const std::string& word, const char* characters) {
      return word.find_first_not_of(characters) == std::string::npos;
    };
    if (has_only(id, "0123456789abcdef")) any += " OR " + StartsWith("id", id);
    if (has_only(text, "0123456789abcdef.:")) any += " OR " + StartsWith("ip", text);
    if (const size_t gap = text.find_last_of(" /"); gap != std::string::npos) {
      const std::string version = text.substr(gap + (text[gap + 1] == 'v' ? 2 : 1));
      absl::StrAppend(&any, " OR client = ", Literal(text.substr(0, gap)), " AND ",
                      StartsWith("version", version));
    }
    Require(any);
  }

  void Require(const std::string& condition) { absl::StrAppend(&sql_, " AND (", condition, ")"); }

  std::string sql_ = "1";
  std::optional<Subnet> subnet_;
};

}  // namespace

absl::StatusOr<NodeList> SearchNodes(Database& database, const http::Query& query,
                                     const Overview* overview) {
  SearchCondition condition;
  std::optional<PickedIds> picked;
  std::string after;
  for (const auto& [name, value] : query) {
    if (IsReadinessFilter(name)) {
      if (picked) continue;
      auto starts = PickByReadiness(overview, query);
      if (!starts.ok()) return starts.status();
      picked.emplace(*std::move(starts));
      continue;
    }
    if (name == "after") {
      const auto id = NodeId::Parse(value);
      if (!id) return absl::InvalidArgumentError("Give \"after\" as a node ID.");
      after = id->ToString();
      continue;
    }
    const absl::Status status =
        name == "q" ? condition.AddSearch(value) : condition.AddFilter(name, value);
    if (!status.ok()) return status;
  }

  // One pass counts the matches, and picks those of this page.
  NodeList list;
  io::Statement matches(database.get(), condition.Prepare(database.get()));
  while (matches.NextRow()) {
    const std::string_view id = AsText(matches.Blob(0));
    if (picked && !picked->Has(id)) continue;
    ++list.total;
    if (list.next || id <= after) continue;
    if (list.nodes.size() == kRowsOfAPage) {
      list.next.emplace(query)["after"] = list.nodes.back().id;
      continue;
    }
    auto node = ReadNodeRow(database, std::string(id));
    if (!node.ok()) return node.status();
    list.nodes.push_back(*std::move(node));
  }
  if (matches.result() != SQLITE_OK) return database.StatusOf(matches.result());
  return list;
}

}  // namespace kadgate::tools::monitor
