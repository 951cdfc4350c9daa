#include "tools/help_headings.h"

#include <algorithm>
#include <span>

#include "absl/strings/str_split.h"

namespace kadgate::tools {
namespace {

// So many entries are taken in at a glance.
constexpr size_t kMostWithoutHeadings = 6;

struct Heading {
  std::string_view command;  // Empty for all.
  const char* title;
  const char* names;
};

// An entry goes under the first heading that names it. A command's own headings come first, and the
// first of those has what a newcomer needs.
constexpr Heading kFlagHeadings[] = {
    {"bootnode", "Getting started", "--bootnodes --network --datadir --listen --http --config"},
    {"bootnode", "Address and identity", "--advertise --nat --key --enr"},
    {"bootnode", "Serving an Ethereum network",
     "--discv4 --serve --serve-only --pool-size --layer --skip-network-bootnodes"},
    {"network show", "Getting started", "--layer --json"},
    {"devnet", "Getting started", "--nodes --records --seed --frozen"},
    {"devnet", "Delay and loss", "--rtt --jitter --loss --dead"},
    {"devnet", "ENR entries", "--enr --enr-for"},
    {"ping", "Getting started", "--request-timeout --json"},
    {"lookup", "Getting started", "--bootnodes --paths --json"},
    {"lookup", "Benchmarking", "--repeat --truth --report"},
    {"resolve", "Getting started", "--bootnodes --json"},
    {"talk", "Getting started", "--timeout --json"},
    {"crawl", "Getting started", "--bootnodes --network --timeout --rate --report"},
    {"monitor", "Getting started", "--bootnodes --network --http --interval --rate"},
    {"dns sign", "Getting started", "--key --domain"},
    {"dns sign", "What to publish", "--filter --limit --link --seq"},
    {"auth publish", "Getting started", "--bootnodes --gate"},
    {"topic search", "Getting started", "--bootnodes --count --timeout --by-id --json"},
    {"", "Using the network's folder", "--layer --skip-network-bootnodes"},
    {"", "What the network's folder lacks",
     "--genesis-time --genesis-validators-root --genesis-hash --head-block"},
    {"", "What to record", "--filter --identify --geo --neighbours --keep-days"},
    {"", "Connecting", "--bootnodes --listen --key --request-timeout"},
    {"", "Private networks", "--gate --gate-policy --private --netrestrict --protocol-id"},
    {"", "Rate limits and bans",
     "--allow --ban --ban-duration --limit-handshakes --limit-requests --limit-discv4 "
     "--limit-local"},
    {"", "Topics", "--topic --topic-id --topic-scheme"},
    {"", "DNS node lists", "--resolver --dns-state"},
    {"", "Output and settings", "--json --log-level --log-format --config --help"},
};

constexpr Heading kCommandHeadings[] = {
    {"", "Run nodes", "bootnode devnet"},
    {"", "Query nodes", "ping lookup resolve talk topic"},
    {"", "Survey a network", "crawl monitor"},
    {"", "Keys, ENRs, lists and credentials", "key enr dns network auth"},
};

std::vector<HelpSection> UnderHeadings(const CommandHelp& command, std::vector<HelpEntry> entries,
                                       std::span<const Heading> headings, const char* if_short) {
  if (entries.size() <= kMostWithoutHeadings) return {{if_short, std::move(entries)}};
  std::vector<HelpSection> sections;
  for (const Heading& heading : headings) {
    if (!heading.command.empty() && command.path != "kadgate " + std::string(heading.command)) {
      continue;
    }
    HelpSection section{.heading = heading.title};
    for (const absl::string_view name : absl::StrSplit(heading.names, ' ')) {
      const auto entry = std::ranges::find_if(
          entries, [&](const HelpEntry& each) { return each.names.front() == name; });
      if (entry == entries.end()) continue;
      section.entries.push_back(std::move(*entry));
      entries.erase(entry);
    }
    if (!section.entries.empty()) sections.push_back(std::move(section));
  }
  if (!entries.empty()) sections.push_back({"Ungrouped", std::move(entries)});
  return sections;
}

}  // namespace

std::vector<HelpSection> FlagSections(const CommandHelp& command) {
  return UnderHeadings(command, command.flags, kFlagHeadings, "Flags");
}

std::vector<HelpSection> CommandSections(const CommandHelp& command) {
  std::vector<HelpEntry> entries;
  entries.reserve(command.subcommands.size());
  for (const CommandHelp& each : command.subcommands) {
    entries.push_back({.names = {each.path.substr(command.path.size() + 1)}, .text = each.summary});
  }
  return UnderHeadings(command, std::move(entries), kCommandHeadings, "Commands");
}

}  // namespace kadgate::tools
