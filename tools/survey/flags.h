// The flags that `crawl` and `monitor` share.

#ifndef KADGATE_TOOLS_SURVEY_FLAGS_H_
#define KADGATE_TOOLS_SURVEY_FLAGS_H_

#include "tools/chain/folder.h"
#include "tools/command_line.h"

namespace kadgate::tools {

struct SurveyFlags {
  // A handshake is two packets, and peers wait one second for the second.
  static constexpr int kLeastRate = 2;
  static constexpr int kMostRate = 1'000'000;

  void Declare(Command& command) {
    command.Number("--rate", rate, kLeastRate, kMostRate,
                   "The most packets to send a second; by default 500, and 20000 to loopback");
    command.Switch("--identify", identify, "Ask each live node's TCP port for its client's name");
    command.Texts("--geo", "FILE.mmdb", geo,
                  "Add each node's country and network operator from this geolocation database");
    chain.DeclareWithFolder(command,
                            "Survey the Ethereum network that this folder describes: start from "
                            "its bootnodes, name its forks and show which nodes are ready");
  }

  int rate = 0;
  bool identify = false;
  std::vector<std::string> geo;
  ChainFlags chain;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_SURVEY_FLAGS_H_
