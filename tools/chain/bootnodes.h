// The bootnodes that a network's folder lists.

#ifndef KADGATE_TOOLS_CHAIN_BOOTNODES_H_
#define KADGATE_TOOLS_CHAIN_BOOTNODES_H_

#include "kadgate/node.h"
#include "tools/chain/folder.h"
#include "tools/record_input.h"

namespace kadgate::tools {

struct BootnodeFile {
  // "PATH gives 2 ENRs and 1 enode:// URL", and what was skipped.
  std::string Summary() const;

  std::string path;
  RecordList list;
  bool had_placeholder = false;  // It is no longer in `list`.
};

// One for each file. What cannot be read is in `list.problems`. A network's first node has a folder
// with no bootnodes, so a list may be empty.
std::vector<BootnodeFile> ReadBootnodes(const std::vector<std::string>& paths,
                                        const ethereum::Chain& chain);

// All of those as one list, or none if the flags skip them. The log has what each file gave.
RecordList BootnodesToJoin(const ChainFlags& flags, const std::vector<std::string>& paths,
                           const ethereum::Chain& chain);

// What is wrong with them is logged.
void AddFolderBootnodes(const RecordList& list, Node& node);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_CHAIN_BOOTNODES_H_
