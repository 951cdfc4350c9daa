#include "tools/commands.h"

namespace kadgate::tools {

void AddCommands(Command top) {
  AddBootnode(top);
  AddDevnet(top);
  AddPing(top);
  AddLookup(top);
  AddResolve(top);
  AddTalk(top);
  AddCrawl(top);
  AddMonitor(top);
  AddDns(top);
  AddAuth(top);
  AddTopic(top);
  AddEnr(top);
  AddNetwork(top);
  AddKey(top);
  top.Examples({"bootnode --datadir node", "ping enr:...", "lookup --help"});
}

}  // namespace kadgate::tools
