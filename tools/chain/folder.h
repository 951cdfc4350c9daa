// A network's folder, as eth-clients and Kurtosis write it, and the flags that supply what it
// lacks.

#ifndef KADGATE_TOOLS_CHAIN_FOLDER_H_
#define KADGATE_TOOLS_CHAIN_FOLDER_H_

#include "ethereum/chain.h"
#include "tools/command_line.h"

namespace kadgate::tools {

struct ChainFlags {
  void Declare(Command& command);  // All but the folder.

  // With --network, of which `help` says what the command does with it.
  void DeclareWithFolder(Command& command, const char* help);

  // For when there is no folder: an error that names a flag which needs one.
  absl::Status CheckNoneGiven() const;

  std::string folder;
  std::string layer;
  std::string genesis_time;
  std::string validators_root;
  std::string genesis_hash;
  std::string head_block;
  bool skip_bootnodes = false;
};

struct ChainFolder {
  // Warns in the log of whatever had to be guessed.
  static ChainFolder Read(const ChainFlags& flags);

  // It is a fault too if the folder has lost a layer that it had `before`.
  static ChainFolder Reread(const ChainFlags& flags, const ethereum::Chain& before);

  // The first fault, which names the file or the missing fact. The other layer may still be whole.
  absl::Status status;

  // What is wrong though the folder can be used, such as a layer that is left out.
  std::vector<std::string> warnings;

  ethereum::Chain chain;
  std::vector<std::string> bootnode_files;
};

// An error that names the limit, which is whole kilobytes or megabytes. A missing file passes.
absl::Status CheckFileSize(const std::string& path, size_t most);

// "2025-12-03 21:49:11 UTC", or "never".
std::string FormatUnixMs(uint64_t unix_ms);

uint64_t UnixMsNow();

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_CHAIN_FOLDER_H_
