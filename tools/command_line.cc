#include "tools/command_line.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <charconv>

#include "absl/time/time.h"
#include "tools/config_file.h"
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

absl::Status ApplyConfig(const std::string& path, CLI::App& command) {
  const auto settings = ReadConfigFile(path);
  if (!settings.ok()) return absl::InvalidArgumentError(settings.status().message());
  for (const Setting& setting : *settings) {
    const std::string where = path + ":" + std::to_string(setting.line) + ": ";
    CLI::Option* option = command.get_option_no_throw("--" + setting.key);
    if (option == nullptr || setting.key == "config" || setting.key == "help") {
      return absl::InvalidArgumentError(where + "unknown key \"" + Printable(setting.key) +
                                        "\"; the keys are the flags that `kadgate " +
                                        command.get_name() + " --help` lists, without the dashes");
    }
    if (option->count() > 0 || setting.values.empty()) continue;
    try {
      option->add_result(setting.values)->run_callback();
    } catch (const CLI::Error& error) {
      return absl::InvalidArgumentError(where + error.what());
    }
  }
  return absl::OkStatus();
}

CLI::App& Chosen(CLI::App& app) {
  return app.get_subcommands().empty() ? app : Chosen(*app.get_subcommands().front());
}

std::string PathOf(const CLI::App& command) {
  return (command.get_parent() != nullptr ? PathOf(*command.get_parent()) + " " : "") +
         command.get_name();
}

}  // namespace

struct Command::Registry {
  std::map<const CLI::App*, Action> actions;
  std::map<const CLI::App*, std::vector<std::string>*> rests;
  std::string config_path;
};

int Command::Main(int argc, char** argv, const std::string& version,
                  const std::function<void(Command)>& declare) {
  CLI::App app("A Node Discovery v5 DHT: bootnode, crawler and benchmark.", "kadgate");
  app.set_version_flag("--version", "kadgate " + version);
  app.get_formatter()->column_width(34);
  Registry registry;
  declare(Command(app, registry));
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
    const CLI::App* parent = command.get_parent();
    std::fputs(command.help(parent != nullptr ? PathOf(*parent) : "").c_str(), stderr);
    return kWrongUsage;
  }
  if (registry.rests.contains(&command)) *registry.rests[&command] = command.remaining();
  absl::Status status;
  if (!registry.config_path.empty()) status = ApplyConfig(registry.config_path, command);
  if (status.ok()) status = action->second();
  if (status.ok() && std::ferror(stdout) != 0)
    status = absl::DataLossError("cannot write the output");
  if (status.ok()) return 0;
  ReportError(std::string(status.message()));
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
  Text("--config", "FILE", registry_->config_path, "Read flags from a TOML file");
}

void Command::Examples(const std::vector<std::string>& lines) {
  std::string text = "Examples:";
  for (const std::string& line : lines) text += "\n  kadgate " + line;
  app_->footer(text);
}

void Command::Run(Action action) { registry_->actions[app_] = std::move(action); }

}  // namespace kadgate::tools
