// What the benchmark programs share: flags, a table that can also be JSON, and a few measures.

#ifndef KADGATE_BENCH_REPORT_H_
#define KADGATE_BENCH_REPORT_H_

#include <map>
#include <string>
#include <variant>
#include <vector>

#include "base/percentile.h"

namespace kadgate::bench {

// Flags of the form "--name VALUE" or "--name=VALUE". Ask for each, then call Check.
class Arguments {
 public:
  Arguments(int argc, char** argv, std::string summary);

  double Number(const std::string& name, double otherwise, const std::string& help);
  std::string Text(const std::string& name, const std::string& otherwise, const std::string& help);

  // Whether any flag but --json was given.
  bool customised() const { return customised_; }

  // Exits with the usage on --help, or on a flag that nobody asked for.
  void Check();

 private:
  [[noreturn]] void Refuse(const std::string& cause) const;

  std::map<std::string, std::string> given_;
  std::string usage_;
  bool customised_ = false;
};

// Prints tables as their rows come. With --json FILE, also writes {"TITLE": [{"COLUMN": value}]}.
class Report {
 public:
  using Cell = std::variant<double, std::string>;

  explicit Report(Arguments& arguments);
  Report(const Report&) = delete;
  Report& operator=(const Report&) = delete;
  ~Report();

  // A column is as wide as its name, so pad the name of one that holds long text.
  void Table(const std::string& title, std::vector<std::string> columns);
  void Row(const std::vector<Cell>& cells);

 private:
  std::string path_;
  std::vector<std::string> columns_;
  std::vector<std::pair<std::string, std::vector<std::string>>> tables_;  // With rows in JSON.
};

using base::Percentile;

// Of this process.
double CpuSeconds();
double HeapBytesInUse();

}  // namespace kadgate::bench

#endif  // KADGATE_BENCH_REPORT_H_
