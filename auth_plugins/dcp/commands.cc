#include "auth_plugins/dcp/commands.h"

#include <charconv>

#include "absl/time/time.h"
#include "auth_plugins/dcp/revocation.h"
#include "auth_plugins/dcp/settings.h"

namespace kadgate::dcp {
namespace {

// Seconds in a whole number of days, hours, minutes or seconds, such as "90d".
std::optional<int64_t> ParseDuration(const std::string& text) {
  constexpr std::string_view kUnits = "dhms";
  constexpr int64_t kSeconds[] = {86400, 3600, 60, 1};
  uint32_t count = 0;
  const char* end = text.data() + text.size();
  const auto [unit, error] = std::from_chars(text.data(), end, count);
  if (error != std::errc() || unit + 1 != end) return std::nullopt;
  const size_t index = kUnits.find(*unit);
  return index < kUnits.size() ? std::optional(count * kSeconds[index]) : std::nullopt;
}

std::optional<int64_t> ParseExpiry(const std::string& text, int64_t now) {
  if (const auto duration = ParseDuration(text)) return now + *duration;
  for (const char* format : {"%Y-%m-%d", absl::RFC3339_full}) {
    absl::Time time;
    if (absl::ParseTime(format, text, &time, nullptr)) return absl::ToUnixSeconds(time);
  }
  return std::nullopt;
}

absl::StatusOr<std::string> ShowAddress(const auth::Options& options) {
  const auto key = LoadKey(options);
  if (!key.ok()) return key.status();
  return Address(key->public_key()).ToString() + "\n";
}

absl::StatusOr<std::string> IssueGrant(const auth::Host& host, const auth::Options& options,
                                       const std::string& address, const std::string& expiry) {
  const auto member = Address::Parse(address);
  if (!member.ok()) return member.status();
  const int64_t now = host.WallMs() / 1000;
  const auto expires = ParseExpiry(expiry, now);
  if (!expires || *expires <= now || *expires > kLatestTime) {
    return absl::InvalidArgumentError(
        "\"" + Printable(expiry) +
        "\" is not an expiry in the future: give a duration (90d, 12h), a date (YYYY-MM-DD) or an "
        "RFC 3339 time");
  }
  const auto key = LoadKey(options);
  if (!key.ok()) return key.status();
  return Grant::Issue(*key, *member, now, *expires, ToHex(host.Random<8>())).ToJson() + "\n";
}

absl::StatusOr<std::string> ShowGrant(const auth::Host& host, const std::string& path) {
  const auto grant = ReadGrant(path);
  if (!grant.ok()) return grant.status();
  const bool expired = grant->expires() <= host.WallMs() / 1000;
  return "owner   " + grant->owner().ToString() + "\nmember  " + grant->member().ToString() +
         "\nissued  " + TimeText(grant->issued()) + (expired ? "\nexpired " : "\nexpires ") +
         TimeText(grant->expires()) + "\n";
}

absl::StatusOr<std::string> Revoke(const auth::Host& host, const auth::Options& options,
                                   std::span<const std::string> addresses) {
  std::set<Address> members;
  for (const std::string& address : addresses) {
    const auto member = Address::Parse(address);
    if (!member.ok()) return member.status();
    members.insert(*member);
  }
  if (members.size() > Revocation::kMaxAddresses) {
    return absl::InvalidArgumentError("a revocation holds at most 1,000 addresses; make several");
  }
  const auto key = LoadKey(options);
  if (!key.ok()) return key.status();
  Revocation revocation{
      Address(key->public_key()), {members.begin(), members.end()}, host.WallMs() / 1000};
  revocation.Sign(*key);
  return revocation.ToJson() + "\n";
}

absl::StatusOr<std::string> Dispatch(const auth::Host& host, const auth::Options& options,
                                     const std::vector<std::string>& arguments) {
  const auto is = [&](const char* name, size_t count) {
    return arguments.size() == count + 1 && arguments.front() == name;
  };
  if (is("address", 0)) return ShowAddress(options);
  if (is("grant", 2)) return IssueGrant(host, options, arguments[1], arguments[2]);
  if (is("show-grant", 1)) return ShowGrant(host, arguments[1]);
  if (arguments.size() > 1 && arguments.front() == "revoke")
    return Revoke(host, options, std::span(arguments).subspan(1));
  return absl::InvalidArgumentError(
      "the commands are: address; grant ADDRESS EXPIRY; show-grant FILE; revoke ADDRESS...");
}

}  // namespace

absl::StatusOr<std::string> RunCommand(auth::Host host, const auth::Options& options,
                                       const std::vector<std::string>& arguments) {
  auto text = Dispatch(host, options, arguments);
  // These commands only read, so every failure, a missing file too, is one of input.
  if (!text.ok()) return absl::InvalidArgumentError(text.status().message());
  return text;
}

}  // namespace kadgate::dcp
