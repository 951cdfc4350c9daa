// How a subcommand declares its flags. Only command_line.cc includes the parser itself.

#ifndef KADGATE_TOOLS_COMMAND_LINE_H_
#define KADGATE_TOOLS_COMMAND_LINE_H_

#include "kadgate/options.h"
#include "tools/help.h"

namespace CLI {
class App;
}  // namespace CLI

namespace kadgate::tools {

// A name that starts with "--" is a flag; any other is an argument, required unless it has a
// default. The variables must last as long as the action does, and what they hold beforehand is the
// default. A new flag needs a heading in help_headings.cc, and then `./run man`.
class Command {
 public:
  // InvalidArgument ends the program with status 2, any other error with 1.
  using Action = std::function<absl::Status()>;

  // Parses the command line, runs the action of the subcommand that it names, and returns the exit
  // status.
  static int Main(int argc, char** argv, const std::string& version,
                  const std::function<void(Command)>& declare);

  // What --help would say, of the program and of every subcommand.
  static CommandHelp Describe(const std::function<void(Command)>& declare);

  Command Subcommand(const std::string& name, const std::string& summary);

  void Text(const std::string& name, const std::string& kind, std::string& value,
            const std::string& help);
  void Texts(const std::string& name, const std::string& kind, std::vector<std::string>& values,
             const std::string& help);
  void Number(const std::string& name, int& value, int least, int most, const std::string& help);
  void Time(const std::string& name, Duration& value, const std::string& help);  // "1.5s", "2m".
  void Switch(const std::string& name, bool& value, const std::string& help);

  // Takes whatever follows the declared arguments, flags too.
  void Rest(std::vector<std::string>& values);

  // Adds --config, whose keys are the command's flags. The command line and the environment win.
  void Configurable();

  // Whole sentences that follow the summary in the command's own --help.
  void Details(const std::string& text);

  // Shown at the end of --help, each after "kadgate ".
  void Examples(const std::vector<std::string>& lines);

  void Run(Action action);

 private:
  struct Registry;

  Command(CLI::App& app, Registry& registry) : app_(&app), registry_(&registry) {}

  CLI::App* app_;
  Registry* registry_;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_COMMAND_LINE_H_
