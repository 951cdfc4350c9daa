#include "ethereum/profile.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "ethereum/fields.h"
#include "ethereum/fork_entry.h"

namespace kadgate::ethereum {
namespace {

constexpr size_t kLongestWord = 40;
constexpr const char* kSystems[] = {"linux", "windows", "win32", "darwin", "macos", "osx", "bsd"};

// "1.2.3" of "v1.2.3-stable-1a2b3c". Empty unless it starts so.
std::string VersionIn(absl::string_view part) {
  absl::ConsumePrefix(&part, "v");
  const absl::string_view digits = part.substr(0, part.find_first_not_of("0123456789."));
  const size_t dot = digits.find('.');
  if (dot == 0 || dot == absl::string_view::npos) return "";
  return std::string(digits.substr(0, std::min(digits.find_last_not_of('.') + 1, kLongestWord)));
}

bool IsPlatform(const std::string& part) {
  const std::string lower = absl::AsciiStrToLower(part);
  return std::ranges::any_of(kSystems,
                             [&](const char* system) { return absl::StrContains(lower, system); });
}

// The usual form is NAME[/LABEL]/VERSION/PLATFORM/RUNTIME. The operator's label and the runtime may
// look like a version too, and a build from a commit has none. Without a platform, as from Prysm
// and Lodestar, the version comes before all else.
std::string VersionAmong(std::span<const std::string> parts) {
  const auto platform = std::ranges::find_if(parts.rbegin(), parts.rend(), IsPlatform);
  std::vector<std::string> candidates(platform, parts.rend());
  if (candidates.size() < 2) candidates.assign(parts.begin(), parts.end());
  for (const std::string& part : candidates) {
    if (std::string version = VersionIn(part); !version.empty()) return version;
  }
  return "";
}

// How many parts stand before the client's own name. Caplin is Erigon's consensus client, and
// go-libp2p names a program that has set no name by its module: github.com/OWNER/NAME@VERSION.
size_t PartsBeforeName(const std::vector<std::string>& parts) {
  if (parts.size() > 1 && parts[0] == "erigon" && parts[1] == "caplin") return 1;
  return parts.size() > 2 && parts[0] == "github.com" ? 2 : 0;
}

std::string NextForkOf(const Record& record) {
  for (const uint8_t layer : {kConsensus, kExecution}) {
    if (const auto entry = ForkEntry::In(record.encoded(), layer)) return entry->NextText();
  }
  return "";
}

}  // namespace

Profile Profile::Of(const Record& record, std::string_view agent) {
  const Fields fields = Fields::Decoded(record);
  Profile profile{fields.Get("network"), fields.Get("network_name"), fields.Get("fork_name"),
                  NextForkOf(record)};
  const std::string text = agent.empty()
                               ? fields.Get("client_name") + "/" + fields.Get("client_version")
                               : std::string(agent);
  const std::vector<std::string> parts =
      absl::StrSplit(text, absl::ByAnyChar(text.starts_with("github.com/") ? "/@" : "/"));
  const size_t name = PartsBeforeName(parts);
  profile.client = absl::AsciiStrToLower(parts[name].substr(0, kLongestWord));
  profile.version = VersionAmong(std::span(parts).subspan(name + 1));
  return profile;
}

}  // namespace kadgate::ethereum
