// Where an address is, by the MaxMind DB files that the user supplies.

#ifndef KADGATE_TOOLS_SURVEY_GEO_H_
#define KADGATE_TOOLS_SURVEY_GEO_H_

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "kadgate/address.h"

namespace kadgate::tools {

// Each is UTF-8 without control characters, and empty or 0 if no file says.
struct Place {
  std::string country;  // Two letters.
  int64_t asn = 0;
  std::string owner;  // The operator of that autonomous system.
};

// May be used from any thread.
class Geo {
 public:
  // Null without a path. Where files disagree, the first holds.
  static absl::StatusOr<std::shared_ptr<const Geo>> Open(const std::vector<std::string>& paths);

  virtual ~Geo() = default;
  virtual Place Find(const IpAddress& ip) const = 0;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_SURVEY_GEO_H_
