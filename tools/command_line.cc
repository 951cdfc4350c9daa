#include "tools/command_line.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <charconv>

#include "absl/strings/str_join.h"
#include "absl/time/time.h"
#include "tools/environment.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

constexpr int kFailed = 1;
constexpr int kWrongUsage = 2;

// Far beyond any use, and far from overflow when added to a clock.
constexpr absl::Duration kLongestTime = absl::Hours(24 * 365 * 100);

bool IsFlag(const std::string& name) { return name.starts_with("--"); }

CLI::Option* Finish(CLI::Option* option, const std::string& name, const std::string& kind) {
  return option->type_name(kind)->required(!IsFlag(name));
}

// The flags that a variable or a key may stand for.
std::vector<std::string> FlagsOf(const CLI::App& command) {
  std::vector<std::string> flags;
  for (const CLI::Option* option : command.get_options()) {
    for (const std::string& name : option->get_lnames()) {
      if (name != "help" && name != "version") flags.push_back(name);
    }
  }
  return flags;
}

void CollectFlags(const CLI::App& command, std::set<std::string>& flags) {
  for (std::string& flag : FlagsOf(command)) flags.insert(std::move(flag));
  for (const CLI::App* below : command.get_subcommands(nullptr)) CollectFlags(*below, flags);
}

// Gives a command the settings that do not come from its command line. Whatever is first wins.
class OtherSettings {
 public:
  explicit OtherSettings(CLI::App& command) : command_(command) {}

  absl::Status TakeEnvironment() {
    absl::Status status;
    for (const Setting& each : ReadEnvironment(FlagsOf(command_))) status.Update(Take(each));
    from_environment_ = taken_.size();
    return status;
  }

  absl::Status TakeConfigFile(const std::string& path) {
    const auto settings = ReadConfigFile(path);
    if (!settings.ok()) return absl::InvalidArgumentError(settings.status().message());
    for (const Setting& setting : *settings) {
      if (std::ranges::count(FlagsOf(command_), setting.key) == 0 || setting.key == "config") {
        return absl::InvalidArgumentError(
            setting.origin + ": unknown key \"" + Printable(setting.key) +
            "\"; the keys are the flags that `kadgate " + command_.get_name() +
            " --help` lists, without the dashes");
      }
      if (absl::Status status = Take(setting); !status.ok()) return status;
    }
    return absl::OkStatus();
  }

  // The error's message, with the origin of the settings that may have caused it.
  std::string Explain(const absl::Status& error) const {
    std::string message(error.message());
    for (const Setting& setting : taken_) {
      const std::string flag = "--" + setting.key;
      if (message.starts_with(flag + ":") || message.starts_with(flag + " ")) {
        return setting.origin + ": " + message;
      }
    }
    if (!absl::IsInvalidArgument(error) && !absl::IsAlreadyExists(error)) return message;
    for (size_t i = 0; i < from_environment_; ++i) {
      message += (i == 0 ? " (the environment sets " : ", ") + taken_[i].origin;
    }
    return from_environment_ == 0 ? message : message + ")";
  }

 private:
  absl::Status Take(const Setting& setting) {
    CLI::Option* option = command_.get_option("--" + setting.key);
    if (option->count() > 0 || setting.values.empty()) return absl::OkStatus();
    taken_.push_back(setting);
    const std::string flag = "--" + setting.key + ": ";
    // The parser would take an empty text for "on".
    if (option->get_expected_max() == 0 && setting.values.front().empty()) {
      return absl::InvalidArgumentError(flag + "it is empty; write true or false");
    }
    try {
      option->add_result(setting.values)->run_callback();
    } catch (const CLI::Error& error) {
      const std::string cause = error.what();
      return absl::InvalidArgumentError(cause.starts_with(flag) ? cause : flag + cause);
    }
    return absl::OkStatus();
  }

  CLI::App& command_;
  std::vector<Setting> taken_;
  size_t from_environment_ = 0;  // Those at the front.
};

CLI::App& Chosen(CLI::App& app) {
  return app.get_subcommands().empty() ? app : Chosen(*app.get_subcommands().front());
}

std::string PathOf(const CLI::App& command) {
  return (command.get_parent() != nullptr ? PathOf(*command.get_parent()) + " " : "") +
         command.get_name();
}

HelpEntry EntryOf(const CLI::Option& option) {
  HelpEntry entry{.text = option.get_description()};
  if (option.get_positional()) entry.names.push_back(option.get_name(true));
  for (const std::string& name : option.get_lnames()) entry.names.push_back("--" + name);
  for (const std::string& name : option.get_snames()) entry.names.push_back("-" + name);
  if (option.get_expected_max() == 0) return entry;  // A switch.
  entry.kind = option.get_type_name();
  if (!option.get_positional() &&
      option.get_multi_option_policy() == CLI::MultiOptionPolicy::TakeAll) {
    entry.text += " (repeatable)";
  }
  if (!option.get_default_str().empty())
    entry.text += " (default: " + option.get_default_str() + ")";
  return entry;
}

}  // namespace

struct Command::Registry {
  Registry(const std::string& version, const std::function<void(Command)>& declare) {
    // Subcommands inherit the help flag and the formatter.
    app.set_help_flag("-h,--help", "Print a command's flags and examples");
    app.formatter_fn([this](const CLI::App* command, const std::string&, CLI::AppFormatMode) {
      return HelpText(HelpOf(*command));
    });
    app.set_version_flag("--version", "kadgate " + version)->description("Print the version");
    declare(Command(app, *this));
  }

  CommandHelp HelpOf(const CLI::App& command) {
    CommandHelp help{.path = PathOf(command),
                     .summary = command.get_description(),
                     .details = details[&command],
                     .examples = examples[&command]};
    std::vector<std::string> operands;
    for (const CLI::Option* option : command.get_options()) {
      (option->get_positional() ? help.arguments : help.flags).push_back(EntryOf(*option));
      if (!option->get_positional()) continue;
      const std::string name =
          option->get_name(true) + (option->get_expected_max() > 1 ? "..." : "");
      operands.push_back(option->get_required() ? name : "[" + name + "]");
    }
    // The parser has --help first.
    std::rotate(help.flags.begin(), help.flags.begin() + 1, help.flags.end());
    for (const CLI::App* below : command.get_subcommands(nullptr)) {
      help.subcommands.push_back(HelpOf(*below));
    }
    help.operands = help.subcommands.empty() ? absl::StrJoin(operands, " ") : "COMMAND";
    return help;
  }

  CLI::App app{"A Node Discovery v5 DHT: bootnode, crawler and benchmark", "kadgate"};
  std::map<const CLI::App*, Action> actions;
  std::map<const CLI::App*, std::vector<std::string>*> rests;
  std::map<const CLI::App*, std::string> details;
  std::map<const CLI::App*, std::vector<std::string>> examples;
  std::string config_path;
};

CommandHelp Command::Describe(const std::function<void(Command)>& declare) {
  Registry registry("", declare);
  return registry.HelpOf(registry.app);
}

int Command::Main(int argc, char** argv, const std::string& version,
                  const std::function<void(Command)>& declare) {
  Registry registry(version, declare);
  CLI::App& app = registry.app;
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    ReportError(std::string(error.what()) + "; see `" + PathOf(Chosen(app)) + " --help`");
    return kWrongUsage;
  }
  CLI::App& command = Chosen(app);
  const auto action = registry.actions.find(&command);
  if (action == registry.actions.end()) {
    std::fputs(HelpText(registry.HelpOf(command)).c_str(), stderr);
    return kWrongUsage;
  }
  if (registry.rests.contains(&command)) *registry.rests[&command] = command.remaining();
  std::set<std::string> flags;
  CollectFlags(app, flags);
  for (const std::string& line : FindMisspelledVariables(flags)) Log(LogLevel::kWarning, line);
  OtherSettings settings(command);
  absl::Status status = settings.TakeEnvironment();
  if (status.ok() && !registry.config_path.empty()) {
    status = settings.TakeConfigFile(registry.config_path);
  }
  if (status.ok()) status = action->second();
  status.Update(FinishOutput());
  if (status.ok()) return 0;
  ReportError(settings.Explain(status));
  return absl::IsInvalidArgument(status) ? kWrongUsage : kFailed;
}

Command Command::Subcommand(const std::string& name, const std::string& summary) {
  app_->require_subcommand(0, 1);
  return {*app_->add_subcommand(name, summary), *registry_};
}

void Command::Text(const std::string& name, const std::string& kind, std::string& value,
                   const std::string& help) {
  CLI::Option* option = Finish(app_->add_option(name, value, help), name, kind);
  if (!value.empty()) option->required(false)->default_str(value);
}

void Command::Texts(const std::string& name, const std::string& kind,
                    std::vector<std::string>& values, const std::string& help) {
  const auto take = [&values](const CLI::results_t& results) {
    values = results;
    return true;
  };
  // A flag takes one value each time that it is given, and so never swallows an argument.
  CLI::Option* option = Finish(app_->add_option(name, take, help), name, kind);
  option->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
  if (!IsFlag(name)) option->expected(1, -1)->allow_extra_args();
}

void Command::Number(const std::string& name, int& value, int least, int most,
                     const std::string& help) {
  const auto take = [=, &value](const CLI::results_t& results) {
    const std::string& text = results.front();
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error == std::errc() && *end == '\0' && value >= least && value <= most) return true;
    throw CLI::ValidationError(name, "\"" + text + "\" is not a whole number from " +
                                         std::to_string(least) + " to " + std::to_string(most));
  };
  CLI::Option* option = Finish(app_->add_option(name, take, help), name, "N");
  if (value >= least) option->default_str(std::to_string(value));
}

void Command::Time(const std::string& name, Duration& value, const std::string& help) {
  const auto take = [=, &value](const CLI::results_t& results) {
    const std::string& text = results.front();
    absl::Duration time;
    if (!(absl::ParseDuration(text, &time) || absl::ParseDuration(text + "s", &time)) ||
        time < absl::Milliseconds(1) || time > kLongestTime) {
      throw CLI::ValidationError(name, "\"" + text + "\" is not a time such as 500ms, 30s or 2h");
    }
    value = absl::ToChronoMicroseconds(time);
    return true;
  };
  CLI::Option* option = Finish(app_->add_option(name, take, help), name, "DURATION");
  if (value > Duration()) option->default_str(absl::FormatDuration(absl::FromChrono(value)));
}

void Command::Switch(const std::string& name, bool& value, const std::string& help) {
  app_->add_flag(name, value, help);
}

void Command::Rest(std::vector<std::string>& values) {
  app_->prefix_command();
  registry_->rests[app_] = &values;
}

void Command::Configurable() {
  Text("--config", "FILE", registry_->config_path,
       "Read flags from a TOML file, whose keys are the flags without the leading dashes");
}

void Command::Details(const std::string& text) { registry_->details[app_] = text; }

void Command::Examples(const std::vector<std::string>& lines) {
  for (const std::string& line : lines) registry_->examples[app_].push_back("kadgate " + line);
}

void Command::Run(Action action) { registry_->actions[app_] = std::move(action); }

}  // namespace kadgate::tools
