// The headings under which flags and commands are listed, and their order.

#ifndef KADGATE_TOOLS_HELP_HEADINGS_H_
#define KADGATE_TOOLS_HELP_HEADINGS_H_

#include "tools/help.h"

namespace kadgate::tools {

// A short list is one section. In a long one, whatever has no heading comes last, under
// "Ungrouped", and tests/tools/test_help.py fails.
std::vector<HelpSection> FlagSections(const CommandHelp& command);
std::vector<HelpSection> CommandSections(const CommandHelp& command);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_HELP_HEADINGS_H_
