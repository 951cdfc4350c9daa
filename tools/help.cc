#include "tools/help.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "tools/help_headings.h"

namespace kadgate::tools {
namespace {

constexpr size_t kHelpWidth = 80;
constexpr size_t kHelpTextColumn = 28;

// Goes on from `line` with the words of `text`, which keep to the right of `column`.
std::string Wrapped(std::string line, size_t column, const std::string& text) {
  std::string done;
  // Two spaces at least set a name apart from its text.
  if (!line.empty() && line.size() + 2 > column) done = std::exchange(line, {}) + "\n";
  line.resize(column, ' ');
  for (const absl::string_view word : absl::StrSplit(text, ' ', absl::SkipEmpty())) {
    if (line.size() > column && line.size() + 1 + word.size() > kHelpWidth) {
      done += std::exchange(line, std::string(column, ' ')) + "\n";
    }
    absl::StrAppend(&line, line.size() > column ? " " : "", word);
  }
  return done + line + "\n";
}

std::string SectionText(const HelpSection& section) {
  if (section.entries.empty()) return "";
  std::string text = absl::StrCat("\n", section.heading, ":\n");
  for (const HelpEntry& entry : section.entries) {
    const std::string name = absl::StrCat("  ", absl::StrJoin(entry.names, ", "),
                                          entry.kind.empty() ? "" : " ", entry.kind);
    text += Wrapped(name, kHelpTextColumn, entry.text);
  }
  return text;
}

}  // namespace

std::string HelpText(const CommandHelp& command) {
  std::string text = Wrapped("", 0, absl::StrCat(command.summary, ". ", command.details));
  absl::StrAppend(&text, "\nUsage: ", command.path, " [FLAGS]", command.operands.empty() ? "" : " ",
                  command.operands, "\n");
  text += SectionText({"Arguments", command.arguments});
  for (const HelpSection& section : CommandSections(command)) text += SectionText(section);
  for (const HelpSection& section : FlagSections(command)) text += SectionText(section);
  if (!command.examples.empty()) text += "\nExamples:\n";
  for (const std::string& example : command.examples) absl::StrAppend(&text, "  ", example, "\n");
  return text;
}

}  // namespace kadgate::tools
