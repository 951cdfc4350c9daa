// Our CSV. It is read by its header, so a spreadsheet may reorder, drop and add columns.

#include <cmath>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "tools/crawl/formats.h"
#include "tools/output.h"

namespace kadgate::tools::formats {
namespace {

using Cells = std::vector<std::string>;

constexpr auto kCheckColumns =
    std::to_array<std::string_view>({"id", "seq", "answered", "status", "complete", "rtt_ms",
                                     "score", "first_response", "last_response", "last_check"});
constexpr auto kEntryColumns =
    std::to_array<std::string_view>({"ip", "udp", "tcp", "quic", "ip6", "udp6", "tcp6", "quic6"});
// Any other name may be a column that a user has added.
constexpr auto kDecodedColumns = std::to_array<std::string_view>(
    {"network", "fork_hash", "fork_next", "fork_digest", "next_fork_version", "next_fork_epoch",
     "attnets_set", "syncnets_set", "client_name", "client_version", "client_build"});
constexpr auto kLastColumns = std::to_array<std::string_view>({"record", "neighbours", "format"});

Cells OurColumns() {
  Cells names(kCheckColumns.begin(), kCheckColumns.end());
  names.insert(names.end(), kEntryColumns.begin(), kEntryColumns.end());
  names.insert(names.end(), kDecodedColumns.begin(), kDecodedColumns.end());
  names.insert(names.end(), kLastColumns.begin(), kLastColumns.end());
  return names;
}

// Whether the column is written from the record or the status, and never read.
bool IsDerived(std::string_view name) {
  return name == "id" || name == "answered" || name == "seq" ||
         std::ranges::count(kEntryColumns, name) != 0 ||
         std::ranges::count(kDecodedColumns, name) != 0;
}

// RFC 4180, with the separator that the first line uses.
class CsvReader {
 public:
  explicit CsvReader(std::string_view text) : rest_(text) {
    const size_t first = text.find_first_of(",;\t");
    if (first != std::string_view::npos) separator_ = text[first];
    if (rest_.starts_with("sep=") && first == 4) rest_.remove_prefix(5);  // Excel's hint.
  }

  // The next row that holds anything, or none at the end.
  Cells Next() {
    while (!rest_.empty()) {
      line_ = lines_read_ + 1;
      Cells cells = ReadRow();
      if (std::ranges::count(cells, "") < std::ssize(cells)) return cells;
    }
    return {};
  }

  size_t line() const { return line_; }

 private:
  Cells ReadRow() {
    Cells cells(1);
    bool quoted = false;
    while (!rest_.empty()) {
      const char c = rest_.front();
      rest_.remove_prefix(1);
      lines_read_ += c == '\n' ? 1 : 0;
      if (c == '"' && quoted && rest_.starts_with('"')) {
        cells.back() += c;
        rest_.remove_prefix(1);
      } else if (c == '"' && (quoted || absl::StripAsciiWhitespace(cells.back()).empty())) {
        quoted = !quoted;
      } else if (!quoted && c == '\n') {
        break;
      } else if (!quoted && c == separator_) {
        cells.emplace_back();
      } else {
        cells.back() += c;
      }
    }
    if (quoted) throw Fault("a quotation mark is never closed");
    for (std::string& cell : cells) absl::StripAsciiWhitespace(&cell);
    return cells;
  }

  std::string_view rest_;
  char separator_ = ',';
  size_t lines_read_ = 0;
  size_t line_ = 1;
};

Cells CellsOf(const CrawlRow& row);

class Columns {
 public:
  explicit Columns(Cells header) : header_(std::move(header)) {
    const Cells ours = OurColumns();
    std::set<std::string> met;
    for (size_t i = 0; i < header_.size(); ++i) {
      const std::string name = absl::AsciiStrToLower(header_[i]);
      if (!name.empty() && !met.insert(name).second) {
        throw Fault("two columns are named \"" + Printable(name) + "\"");
      }
      if (std::ranges::count(ours, name) != 0) {
        ours_[name] = i;
      } else {
        extras_.push_back(i);
      }
    }
    for (size_t i = 0; i < ours.size(); ++i) {
      const auto column = ours_.find(ours[i]);
      if (column == ours_.end() || !IsDerived(ours[i])) continue;
      std::string own_name = ours[i];
      while (met.contains(own_name)) own_name.insert(0, kOwnPrefix);
      derived_.push_back({column->second, i, own_name});
    }
    if (!ours_.contains("record")) throw Fault("it is not a header with a column \"record\"");
  }

  CrawlRow Read(Cells cells, Renamed& renamed) const {
    while (cells.size() > header_.size() && cells.back().empty()) cells.pop_back();
    if (cells.size() != header_.size()) {
      throw Fault(
          absl::StrFormat("it has %d cells, and the header %d", cells.size(), header_.size()));
    }
    const auto cell = [&](const std::string& name, const std::string& otherwise = "") {
      const auto column = ours_.find(name);
      return column == ours_.end() || cells[column->second].empty() ? otherwise
                                                                    : cells[column->second];
    };
    CheckVersion(ToWhole(cell("format", "1")));
    CrawlRow row{ToRecord(cell("record"))};
    row.state = ToState(cell("status", "pending"));
    if (!absl::SimpleAtob(cell("complete", "false"), &row.complete)) {
      throw Fault("\"complete\" is not true or false");
    }
    if (!cell("rtt_ms").empty()) row.round_trip_ms = ToNumber(cell("rtt_ms"));
    row.score = ToScore(ToWhole(cell("score", "0")));
    row.first_response = ToTime(cell("first_response"));
    row.last_response = ToTime(cell("last_response"));
    row.last_check = ToTime(cell("last_check"));
    for (const absl::string_view id : absl::StrSplit(cell("neighbours"), ' ', absl::SkipEmpty())) {
      if (!row.neighbours) row.neighbours.emplace();
      row.neighbours->push_back(ToNodeId(std::string(id)));
    }
    for (const size_t i : extras_) {
      if (header_[i].empty() && !cells[i].empty()) {
        throw Fault(absl::StrFormat("column %d has a value, but no name", i + 1));
      }
      if (!header_[i].empty()) row.extras.emplace_back(header_[i], cells[i]);
    }
    row.foreign = !ours_.contains("format");
    if (row.foreign) KeepOwnCells(cells, row, renamed);
    return row;
  }

 private:
  // In a file that we did not write, a column such as "id" or "network" may be the user's own. We
  // fill those from the record, so a cell that says something else moves to an extra column.
  void KeepOwnCells(const Cells& cells, CrawlRow& row, Renamed& renamed) const {
    if (derived_.empty()) return;
    const Cells written = CellsOf(row);
    for (const auto& [read_at, written_at, own_name] : derived_) {
      if (cells[read_at].empty() || cells[read_at] == written[written_at]) continue;
      // A spreadsheet writes TRUE for our true.
      if (absl::EqualsIgnoreCase(header_[read_at], "answered") &&
          absl::EqualsIgnoreCase(cells[read_at], written[written_at])) {
        continue;
      }
      row.extras.emplace_back(own_name, cells[read_at]);
      renamed[header_[read_at]] = own_name;
    }
  }

  // No number of ours has a thousands separator, so a comma is a decimal one.
  static double ToNumber(std::string text) {
    std::ranges::replace(text, ',', '.');
    double number = 0;
    if (!absl::SimpleAtod(text, &number) || !(std::abs(number) <= INT32_MAX)) {
      throw Fault("\"" + Printable(text) + "\" is not a number");
    }
    return number;
  }

  static int64_t ToWhole(const std::string& text) {
    const double number = ToNumber(text);
    if (number != std::floor(number)) throw Fault("\"" + text + "\" is not a whole number");
    return static_cast<int64_t>(number);
  }

  struct Derived {
    size_t read_at;
    size_t written_at;
    std::string own_name;
  };

  Cells header_;
  std::vector<Derived> derived_;
  std::map<std::string, size_t> ours_;
  std::vector<size_t> extras_;
};

// A spreadsheet would take such text for a formula.
std::string Disarmed(const std::string& text) {
  const size_t first = text.find_first_not_of(' ');
  const bool formula =
      first != std::string::npos && std::string_view("=+-@").find(text[first]) != std::string::npos;
  return formula ? "'" + text : text;
}

void AppendRow(const Cells& cells, std::string& text) {
  for (const std::string& cell : cells) {
    if (&cell != &cells.front()) text += ',';
    text += cell.find_first_of(",\"\n") == std::string::npos
                ? cell
                : '"' + absl::StrJoin(absl::StrSplit(cell, '"'), "\"\"") + '"';
  }
  text += '\n';
}

Cells CellsOf(const CrawlRow& row) {
  const auto truth = [](bool value) { return value ? "true" : "false"; };
  const auto time = [](const std::optional<absl::Time>& at) { return at ? FromTime(*at) : ""; };
  Cells cells = {row.record.id().ToString(),
                 std::to_string(row.record.seq()),
                 truth(row.answered()),
                 std::string(NameOf(row.state)),
                 truth(row.complete),
                 row.round_trip_ms ? absl::StrFormat("%.3f", *row.round_trip_ms) : "",
                 std::to_string(row.score),
                 time(row.first_response),
                 time(row.last_response),
                 time(row.last_check)};
  const Fields entries = Fields::Entries(row.record);
  for (const std::string_view name : kEntryColumns) cells.push_back(entries.Get(name));
  const Fields decoded = Fields::Decoded(row.record);
  for (const std::string_view name : kDecodedColumns) {
    cells.push_back(InertCell(decoded.Get(name)));
  }
  const auto append_id = [](std::string* out, const NodeId& id) { *out += id.ToString(); };
  cells.push_back(row.record.ToString());
  cells.push_back(row.neighbours ? absl::StrJoin(*row.neighbours, " ", append_id) : "");
  cells.push_back(std::to_string(kCrawlFormatVersion));
  return cells;
}

}  // namespace

// One that splits at semicolons ignores our quotes, so the text gets none of those either.
std::string InertCell(const std::string& text) {
  return absl::StrJoin(absl::StrSplit(Disarmed(text), ';'), "\\x3b");
}

CrawlFile ParseCsv(std::string_view text, Problems* passed_over) {
  CsvReader reader(text);
  std::optional<Columns> columns;
  CrawlFile file;
  while (true) {
    try {
      if (!columns) columns.emplace(reader.Next());
      Cells cells = reader.Next();
      if (cells.empty()) return file;
      file.rows.push_back(columns->Read(std::move(cells), file.renamed));
    } catch (const Fault& fault) {
      PassOver(absl::StrFormat("line %d", reader.line()), fault, columns ? passed_over : nullptr);
    }
  }
}

std::string FormatCsv(const CrawlFile& file) {
  Cells header = OurColumns();
  std::map<std::string, size_t> places;
  const auto place_of = [&](const std::string& name) {
    const auto [place, is_new] = places.try_emplace(absl::AsciiStrToLower(name), header.size());
    if (is_new) header.push_back(name);
    return place->second;
  };
  // The user's own columns keep their order, since each row that was read has them all.
  const auto fullest =
      std::ranges::max_element(file.rows, {}, [](auto& row) { return row.extras.size(); });
  for (const auto& rows : {std::span(fullest, file.rows.end()), std::span(file.rows)}) {
    for (const CrawlRow& row : rows) {
      for (const auto& [name, value] : row.extras) place_of(name);
    }
  }
  std::string text;
  AppendRow(header, text);
  for (const CrawlRow& row : file.rows) {
    Cells cells = CellsOf(row);
    cells.resize(header.size());
    for (const auto& [name, value] : row.extras) cells[place_of(name)] = value;
    AppendRow(cells, text);
  }
  return text;
}

}  // namespace kadgate::tools::formats
