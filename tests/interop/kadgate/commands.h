// The commands of the line protocol.

#ifndef KADGATE_TESTS_INTEROP_KADGATE_COMMANDS_H_
#define KADGATE_TESTS_INTEROP_KADGATE_COMMANDS_H_

#include "kadgate/node.h"

namespace kadgate::peer {

// Starts all the commands of a line, waits for them, and returns their results in JSON.
std::string RunAtOnce(Node& node, std::string_view line);

// These throw std::invalid_argument.
Record ParseRecord(std::string_view text);
Bytes ParseHex(std::string_view text);

}  // namespace kadgate::peer

#endif  // KADGATE_TESTS_INTEROP_KADGATE_COMMANDS_H_
