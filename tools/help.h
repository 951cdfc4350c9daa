// What a command says of itself. Both --help and the man page are written from this.

#ifndef KADGATE_TOOLS_HELP_H_
#define KADGATE_TOOLS_HELP_H_

#include <string>
#include <vector>

namespace kadgate::tools {

// A flag, an argument or a subcommand.
struct HelpEntry {
  bool operator==(const HelpEntry&) const = default;

  std::vector<std::string> names;  // The usual one first.
  std::string kind;                // Of a flag's value, such as FILE.
  std::string text;                // With the default, if there is one.
};

struct HelpSection {
  std::string heading;
  std::vector<HelpEntry> entries;
};

struct CommandHelp {
  std::string path;  // As it is typed: "kadgate dns sign".
  std::string summary;
  std::string details;
  std::string operands;  // What follows the flags: "FILE", "[NODE_ID]" or "COMMAND".
  std::vector<HelpEntry> arguments;
  std::vector<HelpEntry> flags;
  std::vector<std::string> examples;  // Whole command lines.
  std::vector<CommandHelp> subcommands;
};

// The text of --help. It is not left to the parser, whose versions each have another layout.
std::string HelpText(const CommandHelp& command);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_HELP_H_
