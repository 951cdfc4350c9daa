// The values of --filter and --serve, all of which must hold: KEY, KEY=VALUE,..., and either after
// "!".

#ifndef KADGATE_TOOLS_RECORD_FILTER_H_
#define KADGATE_TOOLS_RECORD_FILTER_H_

#include "kadgate/record.h"

namespace kadgate::tools {

class RecordFilter {
 public:
  // Errors name `flag`.
  static absl::StatusOr<RecordFilter> Parse(const std::vector<std::string>& texts,
                                            const std::string& flag = "--filter");

  bool Passes(const Record& record) const;
  bool empty() const { return terms_.empty(); }

 private:
  struct Term {
    bool negated = false;
    std::string key;
    std::vector<std::string> values;  // Any of them. None means any value.
  };

  std::vector<Term> terms_;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_RECORD_FILTER_H_
