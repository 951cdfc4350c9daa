#include "ethereum/profile.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/time/time.h"
#include "ethereum/chain.h"
#include "ethereum/fields.h"

namespace kadgate::ethereum {
namespace {

constexpr size_t kLongestWord = 40;

// As in geth, a fork above the time of mainnet's genesis is at a time, and not at a block.
constexpr uint64_t kFirstForkTime = 1'438'269'973;

// "1.2.3" of "v1.2.3-stable-1a2b3c". Empty unless it starts so.
std::string VersionIn(absl::string_view part) {
  absl::ConsumePrefix(&part, "v");
  const absl::string_view digits = part.substr(0, part.find_first_not_of("0123456789."));
  const size_t dot = digits.find('.');
  if (dot == 0 || dot == absl::string_view::npos) return "";
  return std::string(digits.substr(0, std::min(digits.find_last_not_of('.') + 1, kLongestWord)));
}

std::string NextForkOf(const Record& record) {
  if (const auto id = ConsensusForkId::Of(record)) {
    return id->next_epoch == UINT64_MAX ? "" : absl::StrCat("epoch ", id->next_epoch);
  }
  const auto id = ExecutionForkId::Of(record);
  if (!id || id->next == 0) return "";
  if (id->next < kFirstForkTime || id->next > UINT32_MAX) return absl::StrCat("block ", id->next);
  return absl::FormatTime("%Y-%m-%d %H:%M:%S UTC",
                          absl::FromUnixSeconds(static_cast<int64_t>(id->next)),
                          absl::UTCTimeZone());
}

}  // namespace

Profile Profile::Of(const Record& record, std::string_view agent) {
  const Fields fields = Fields::Decoded(record);
  Profile profile{fields.Get("network"), fields.Get("network_name"), fields.Get("fork_name"),
                  NextForkOf(record)};
  // The name comes first. The operator's own label may stand between it and the version.
  const std::vector<std::string> parts =
      absl::StrSplit(agent.empty() ? fields.Get("client_name") + "/" + fields.Get("client_version")
                                   : std::string(agent),
                     '/');
  profile.client = absl::AsciiStrToLower(parts[0].substr(0, kLongestWord));
  for (size_t i = 1; i < parts.size() && profile.version.empty(); ++i) {
    profile.version = VersionIn(parts[i]);
  }
  return profile;
}

}  // namespace kadgate::ethereum
