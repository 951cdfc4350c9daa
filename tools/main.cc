#include "tools/commands.h"

namespace tools = kadgate::tools;

int main(int argc, char** argv) {
  return tools::Command::Main(argc, argv, KADGATE_VERSION, [](tools::Command top) {
    tools::AddBootnode(top);
    tools::AddDevnet(top);
    tools::AddPing(top);
    tools::AddLookup(top);
    tools::AddResolve(top);
    tools::AddTalk(top);
    tools::AddCrawl(top);
    tools::AddMonitor(top);
    tools::AddDns(top);
    tools::AddAuth(top);
    tools::AddTopic(top);
    tools::AddEnr(top);
    tools::AddNetwork(top);
    tools::AddKey(top);
    top.Examples({"bootnode --datadir node", "ping enr:...", "lookup --help"});
  });
}
