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

namespace kadgate::bench {
namespace {

constexpr int kLeastColumnWidth = 8;

std::string Quoted(absl::string_view text) {
  std::string out = "\"";
  for (char c : absl::StripAsciiWhitespace(text)) {
    if (c == '"' || c == '\\') out += '\\';
    out += c;
  }
  return out + '"';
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
  std::ofstream file(path_);
  const char* separator = "\n";
  file << "{";
  for (const auto& [title, rows] : tables_) {
    file << std::exchange(separator, ",\n") << Quoted(title) << ": [" << rows << "]";
  }
  if (!(file << "\n}\n" << std::flush)) std::perror(path_.c_str());
}

void Report::Table(const std::string& title, std::vector<std::string> columns) {
  columns_ = std::move(columns);
  tables_.emplace_back(title, "");
  std::printf("\n%s\n", title.c_str());
  for (const std::string& column : columns_) PrintCell(column, column);
  std::puts("");
}

void Report::Row(const std::vector<Cell>& cells) {
  std::string& rows = tables_.back().second;
  rows += rows.empty() ? "\n  {" : ",\n  {";
  for (size_t i = 0; i < cells.size(); ++i) {
    const double* number = std::get_if<double>(&cells[i]);
    const std::string text = number != nullptr ? Rounded(*number) : std::get<std::string>(cells[i]);
    PrintCell(columns_.at(i), text);
    const std::string value = number == nullptr        ? Quoted(text)
                              : std::isfinite(*number) ? text
                                                       : "null";
    absl::StrAppendFormat(&rows, "%s%s: %s", i > 0 ? ", " : "", Quoted(columns_[i]), value);
  }
  rows += "}";
  std::puts("");
  std::fflush(stdout);
}

double Percentile(std::vector<double> samples, double share) {
  if (samples.empty()) return NAN;
  std::ranges::sort(samples);
  const double rank = std::ceil(share * static_cast<double>(samples.size()));
  return samples[std::clamp<size_t>(static_cast<size_t>(rank), 1, samples.size()) - 1];
}

double CpuSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

double HeapBytesInUse() {
  const struct mallinfo2 heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

}  // namespace kadgate::bench
