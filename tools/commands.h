// The subcommands of kadgate.

#ifndef KADGATE_TOOLS_COMMANDS_H_
#define KADGATE_TOOLS_COMMANDS_H_

#include "tools/command_line.h"

namespace kadgate::tools {

void AddCommands(Command top);

// Each adds one, and is defined in the file of that name.
void AddBootnode(Command parent);
void AddDevnet(Command parent);
void AddPing(Command parent);
void AddLookup(Command parent);
void AddResolve(Command parent);
void AddTalk(Command parent);
void AddAuth(Command parent);
void AddTopic(Command parent);
void AddCrawl(Command parent);
void AddMonitor(Command parent);
void AddDns(Command parent);
void AddEnr(Command parent);
void AddNetwork(Command parent);
void AddKey(Command parent);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_COMMANDS_H_
