#include "bench/report.h"

#include <malloc.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <fstream>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "base/json.h"

namespace kadgate::bench {
namespace {

constexpr int kLeastColumnWidth = 8;

std::string Trimmed(const std::string& text) {
  return std::string(absl::StripAsciiWhitespace(text));
}

std::string Rounded(double number) {
  return std::abs(number) >= 1000 ? absl::StrFormat("%.0f", number)
                                  : absl::StrFormat("%.4g", number);
}

void PrintCell(const std::string& column, const std::string& text) {
  std::printf("  %-*s", std::max(kLeastColumnWidth, static_cast<int>(column.size())), text.c_str());
}

}  // namespace

Arguments::Arguments(int argc, char** argv, std::string summary)
    : usage_(std::move(summary) + "\n") {
  for (int i = 1; i < argc; ++i) {
    const std::string word = argv[i];
    const size_t equals = word.find('=');
    const std::string name = word.substr(0, equals);
    given_[name] = equals != std::string::npos ? word.substr(equals + 1)
                   : i + 1 < argc              ? argv[++i]
                                               : "";
    customised_ = customised_ || name != "--json";
  }
}

std::string Arguments::Text(const std::string& name, const std::string& otherwise,
                            const std::string& help) {
  absl::StrAppendFormat(&usage_, "  %-22s %s\n", name + " " + otherwise, help);
  const auto flag = given_.extract(name);
  return flag ? flag.mapped() : otherwise;
}

double Arguments::Number(const std::string& name, double otherwise, const std::string& help) {
  const bool given = given_.contains(name);
  const std::string text = Text(name, Rounded(otherwise), help);
  double number = otherwise;
  if (given && !(absl::SimpleAtod(text, &number) && number >= 0 && std::isfinite(number))) {
    Refuse(name + " takes a number that is not negative");
  }
  return number;
}

void Arguments::Check() {
  if (given_.contains("--help")) {
    std::fputs(usage_.c_str(), stdout);
    std::exit(0);
  }
  if (!given_.empty()) Refuse("unknown flag " + given_.begin()->first);
}

void Arguments::Refuse(const std::string& cause) const {
  std::fprintf(stderr, "%s; see --help\n", cause.c_str());
  std::exit(2);
}

Report::Report(Arguments& arguments)
    : path_(arguments.Text("--json", "", "also write the tables to this file")) {}

Report::~Report() {
  if (path_.empty()) return;
  base::JsonObject all;
  for (const auto& [title, rows] : tables_) all.AddRaw(title, base::JsonObject::Array(rows));
  if (!(std::ofstream(path_) << all.str() << std::endl)) std::perror(path_.c_str());
}

void Report::Table(const std::string& title, std::vector<std::string> columns) {
  columns_ = std::move(columns);
  tables_.emplace_back(Trimmed(title), std::vector<std::string>());
  std::printf("\n%s\n", title.c_str());
  for (const std::string& column : columns_) PrintCell(column, column);
  std::puts("");
}

void Report::Row(const std::vector<Cell>& cells) {
  base::JsonObject row;
  for (size_t i = 0; i < cells.size(); ++i) {
    const double* number = std::get_if<double>(&cells[i]);
    const std::string text = number != nullptr ? Rounded(*number) : std::get<std::string>(cells[i]);
    PrintCell(columns_.at(i), text);
    if (number == nullptr) {
      row.Add(Trimmed(columns_[i]), Trimmed(text));
    } else {
      row.AddRaw(Trimmed(columns_[i]), std::isfinite(*number) ? text : "null");
    }
  }
  tables_.back().second.push_back(row.str());
  std::puts("");
  std::fflush(stdout);
}

double CpuSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

double HeapBytesInUse() {
  const struct mallinfo2 heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

}  // namespace kadgate::bench
