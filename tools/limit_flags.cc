#include "tools/limit_flags.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/files.h"
#include "tools/output.h"
#include "tools/record_input.h"

namespace kadgate::tools {
namespace {

std::string RateText(const Rate& rate) {
  return absl::StrCat(rate.per_ip, ",", rate.per_subnet, ",", rate.total);
}

absl::Status ParseRate(const std::string& flag, const std::string& text, Rate& rate) {
  const std::vector<absl::string_view> parts = absl::StrSplit(text, ',');
  if (parts.size() == 3 && absl::SimpleAtoi(parts[0], &rate.per_ip) &&
      absl::SimpleAtoi(parts[1], &rate.per_subnet) && absl::SimpleAtoi(parts[2], &rate.total)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      absl::StrCat(flag, ": \"", Printable(text),
                   "\" is not three numbers: a second's limit for an IP, a subnet and all"));
}

// Adds every item of `text`, or none.
bool AddItems(std::string_view text, AccessList& list) {
  AccessList found;
  for (const std::string& item : SplitItems(text)) {
    if (const auto subnet = Subnet::Parse(item)) {
      found.subnets.insert(*subnet);
    } else if (const auto id = ParseNodeId(item); id.ok()) {
      found.nodes.insert(*id);
    } else {
      return false;
    }
  }
  list.subnets.merge(found.subnets);
  list.nodes.merge(found.nodes);
  return true;
}

template <typename Target>
absl::Status Rebuild(Node& node, const std::set<Target>& before, const std::set<Target>& after,
                     Duration duration) {
  absl::Status status;
  for (const Target& each : before) {
    if (!after.contains(each)) status.Update(node.Ban(each, {}));
  }
  for (const Target& each : after) status.Update(node.Ban(each, duration));
  return status;
}

}  // namespace

absl::StatusOr<AccessList> AccessList::Read(const std::string& flag,
                                            const std::vector<std::string>& values) {
  AccessList list;
  for (const std::string& value : values) {
    if (AddItems(value, list)) continue;
    const auto entries = base::ReadListFile(value);
    if (!entries.ok()) {
      return absl::InvalidArgumentError(absl::StrCat(
          flag, ": ", entries.status().message(),
          absl::IsNotFound(entries.status()) ? "; name a file, an address or a network" : ""));
    }
    size_t bad = 0;
    for (const base::ListEntry& entry : *entries) {
      if (AddItems(entry.text, list)) continue;
      ++bad;
      Log(LogLevel::kWarning, absl::StrCat(flag, ": ", value, ":", entry.line, ": \"",
                                           Printable(entry.text.substr(0, 48)),
                                           "\" is not an address, a network or a node"));
    }
    if (bad > 0 && bad == entries->size()) {
      return absl::InvalidArgumentError(absl::StrCat(flag, ": ", value, " has no usable entry"));
    }
  }
  return list;
}

void LimitFlags::Declare(Command& command) {
  handshakes_ = RateText(Limits().handshakes);
  requests_ = RateText(Limits().requests);
  command.Text("--limit-handshakes", "IP,SUBNET,ALL", handshakes_,
               "The most handshakes a second from one address, from one subnet and in all; 0 "
               "for no limit");
  command.Text("--limit-requests", "IP,SUBNET,ALL", requests_,
               "The most requests a second in open sessions, in the same form");
  discv4_ = RateText(NodeOptions().discv4_rate);
  command.Text("--limit-discv4", "IP,SUBNET,ALL", discv4_,
               "The most discv4 requests a second, in the same form");
  command.Switch("--limit-local", include_local_,
                 "Apply the limits to loopback and LAN addresses too");
  command.Texts("--allow", "CIDR,...|FILE", allow_,
                "Exempt these networks from rate limits, and with --gate from the routing "
                "table's subnet limits");
  command.Texts("--ban", "LIST|FILE", ban_,
                "Ignore these networks and node IDs; a file is reread on SIGHUP");
  command.Time("--ban-duration", ban_duration_, "How long a ban lasts after start-up or SIGHUP");
}

absl::StatusOr<Limits> LimitFlags::ToLimits() const {
  Limits limits{.include_local = include_local_};
  absl::Status status = ParseRate("--limit-handshakes", handshakes_, limits.handshakes);
  status.Update(ParseRate("--limit-requests", requests_, limits.requests));
  if (!status.ok()) return status;
  const auto allowed = AccessList::Read("--allow", allow_);
  if (!allowed.ok()) return allowed.status();
  if (!allowed->nodes.empty()) {
    return absl::InvalidArgumentError(
        "--allow takes addresses and networks: limits apply before a node has proved its ID");
  }
  limits.allow.assign(allowed->subnets.begin(), allowed->subnets.end());
  return limits;
}

absl::Status LimitFlags::ReadDiscv4Rate(Rate& rate) const {
  return ParseRate("--limit-discv4", discv4_, rate);
}

absl::Status LimitFlags::ApplyBans(Node& node) {
  auto list = AccessList::Read("--ban", ban_);
  if (!list.ok()) return list.status();
  absl::Status status = Rebuild(node, banned_.subnets, list->subnets, ban_duration_);
  status.Update(Rebuild(node, banned_.nodes, list->nodes, ban_duration_));
  banned_ = *std::move(list);
  if (!ban_.empty()) {
    Log(LogLevel::kInfo, absl::StrCat("banned ", banned_.subnets.size(), " networks and ",
                                      banned_.nodes.size(), " nodes"));
  }
  return status;
}

}  // namespace kadgate::tools
