// For text from the user's own files. A peer's goes through Printable, and is ASCII.

#ifndef KADGATE_TOOLS_PRINTABLE_UTF8_H_
#define KADGATE_TOOLS_PRINTABLE_UTF8_H_

#include <string>
#include <string_view>

namespace kadgate::tools {

// The size of the non-ASCII character with which `text` starts, if that is well-formed and neither
// controls a terminal, nor breaks the line, nor turns the text around it. Otherwise 0.
size_t PlainUtf8Size(std::string_view text);

// As Printable, but such characters stay. It takes those that start in the first `most` bytes.
std::string PrintableUtf8(std::string_view text, size_t most);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_PRINTABLE_UTF8_H_
