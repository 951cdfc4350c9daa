// The live nodes of one fork digest or fork hash, and the next fork that their subnets agree on.

#ifndef KADGATE_TOOLS_SURVEY_FORK_TALLY_H_
#define KADGATE_TOOLS_SURVEY_FORK_TALLY_H_

#include <map>

#include "ethereum/fork_entry.h"

namespace kadgate::tools {

using ClientVersion = std::pair<std::string, std::string>;

size_t CountDistinct(std::vector<Subnet> voters);

class ForkTally {
 public:
  // The nodes that have the very same entry.
  struct Group {
    std::vector<Subnet> voters;  // One for each node.
    std::map<ClientVersion, size_t> clients;
  };

  using Test = std::function<bool(const ethereum::ForkEntry&)>;

  void Add(const ethereum::ForkEntry& entry, const IpAddress& ip, ClientVersion client);

  const std::map<ethereum::ForkEntry, Group>& groups() const { return groups_; }
  size_t nodes() const { return nodes_; }
  size_t CountSubnets() const;

  // How many subnets must announce a fork before it is believed.
  size_t Quorum() const;

  // IDs cost nothing, so a guess goes by subnets. Of the next forks that are `possible`, it is the
  // one that the most announce, if those are enough. A tie decides nothing.
  std::optional<ethereum::ForkEntry> GuessNextFork(const Test& possible) const;

 private:
  std::map<ethereum::ForkEntry, Group> groups_;
  size_t nodes_ = 0;
  mutable std::optional<size_t> subnets_;  // Counted when first asked for.
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_SURVEY_FORK_TALLY_H_
