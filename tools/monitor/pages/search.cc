// The search for nodes. It tests only the columns of the index `nodes_to_search`.

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "kadgate/record.h"
#include "tools/monitor/pages/history.h"

namespace kadgate::tools::monitor {
namespace {

// Each is a parameter, and the column that must equal it.
constexpr auto kFilters = std::to_array<std::string_view>(
    {"live", "client", "version", "country", "asn", "network", "next_fork"});

// The WHERE of one search. A visitor's text enters it only as a quoted literal.
class SearchCondition {
 public:
  absl::Status AddFilter(const std::string& name, const std::string& value) {
    if (std::ranges::find(kFilters, name) == kFilters.end()) return UnknownParameter(name);
    if (name == "live" && value != "0" && value != "1") {
      return absl::InvalidArgumentError("Give \"live\" as 1 or 0.");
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

absl::StatusOr<NodeList> SearchNodes(Database& database, const http::Query& query) {
  SearchCondition condition;
  std::string after;
  for (const auto& [name, value] : query) {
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
  for (; matches.NextRow(); ++list.total) {
    if (list.next || AsText(matches.Blob(0)) <= after) continue;
    if (list.nodes.size() == kRowsOfAPage) {
      list.next.emplace(query)["after"] = list.nodes.back().id;
      continue;
    }
    auto node = ReadNodeRow(database, matches.Text(0));
    if (!node.ok()) return node.status();
    list.nodes.push_back(*std::move(node));
  }
  if (matches.result() != SQLITE_OK) return database.StatusOf(matches.result());
  return list;
}

}  // namespace kadgate::tools::monitor
