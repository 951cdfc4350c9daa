#include "io/plugins/loader.h"

#include <dlfcn.h>

#include <cstring>
#include <filesystem>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "base/bytes.h"
#include "io/plugins/address.h"

namespace kadgate::plugins {
namespace {

namespace fs = std::filesystem;

constexpr size_t kMaxNameSize = 32;

std::vector<std::string> SplitAtCommas(std::string_view text) {
  std::vector<std::string> parts(1);
  for (size_t i = 0; i < text.size(); ++i) {
    if (text.substr(i).starts_with("\\,")) {
      parts.back() += text[++i];
    } else if (text[i] == ',') {
      parts.emplace_back();
    } else {
      parts.back() += text[i];
    }
  }
  return parts;
}

absl::Status AddOption(const std::string& key, const std::string& value, Spec& spec) {
  const auto invalid = [&](const char* cause) {
    return absl::InvalidArgumentError(absl::StrCat(key, "=", Printable(value), " ", cause));
  };
  if ((key == "listen" && spec.listen) || (key == "announce" && spec.announce != 0)) {
    return invalid("is one too many; give it once");
  }
  if (key == "listen") {
    if (const auto split = SplitHostPort(value)) spec.listen = ParseIp(split->host, split->port);
    if (!spec.listen) return invalid("is not IP:PORT or [IP]:PORT");
  } else if (key == "announce") {
    spec.announce = ParsePort(value).value_or(0);
    if (spec.announce == 0) return invalid("is not a port from 1 to 65535");
  } else if (key == "dns-server") {
    const HostPort server = SplitHostPort(value).value_or(HostPort{value});
    if (!ParseIp(server.host)) return invalid("is not IP or IP:PORT");
    spec.dns_server = value;
  } else if (key.starts_with("host-")) {
    return absl::InvalidArgumentError(absl::StrCat("unknown option \"", Printable(key), "\""));
  } else {
    spec.options.emplace_back(key, value);
  }
  return absl::OkStatus();
}

bool IsName(const char* text) {
  if (text == nullptr) return false;
  const size_t size = std::strlen(text);
  return size > 0 && size <= kMaxNameSize &&
         std::strspn(text, "abcdefghijklmnopqrstuvwxyz0123456789-") == size;
}

std::map<std::string, std::string> PathsByName() {
  std::map<std::string, std::string> paths;
  for (const std::string& folder : SearchPath()) {
    std::error_code error;
    for (fs::directory_iterator file(folder, error), end; file != end; file.increment(error)) {
      if (file->path().extension() == ".so") paths.emplace(file->path().stem(), file->path());
    }
  }
  return paths;
}

absl::StatusOr<std::string> Find(const std::string& plugin) {
  if (plugin.find('/') != std::string::npos) return plugin;
  std::vector<std::string> names;
  for (const auto& [name, path] : PathsByName()) {
    if (name == plugin) return path;
    names.push_back(name);
  }
  return absl::InvalidArgumentError(
      absl::StrCat("no plug-in is called \"", Printable(plugin), "\"; ",
                   names.empty() ? "none is in " + absl::StrJoin(SearchPath(), ", ")
                                 : "there are " + absl::StrJoin(names, ", "),
                   "; for a file, give a path with a \"/\""));
}

}  // namespace

absl::StatusOr<Spec> Spec::Parse(const std::string& text) {
  const size_t colon = text.find(':');
  Spec spec{.plugin = text.substr(0, colon)};
  if (spec.plugin.empty() || spec.plugin.find('=') != std::string::npos) {
    return absl::InvalidArgumentError("a gate is NAME:key=value,... and this one has no NAME");
  }
  if (colon == std::string::npos) return spec;
  for (std::string& option : SplitAtCommas(text.substr(colon + 1))) {
    absl::StripAsciiWhitespace(&option);
    if (option.empty()) continue;
    const size_t equals = option.find('=');
    const absl::Status status =
        equals == std::string::npos
            ? absl::InvalidArgumentError("\"" + Printable(option) + "\" is not key=value")
            : AddOption(option.substr(0, equals), option.substr(equals + 1), spec);
    if (!status.ok()) {
      return absl::InvalidArgumentError(absl::StrCat(spec.plugin, ": ", status.message()));
    }
  }
  return spec;
}

std::vector<kadgate_auth_option> Spec::AbiOptions() const {
  std::vector<kadgate_auth_option> abi;
  abi.reserve(options.size());
  for (const auto& [key, value] : options) abi.push_back({key.c_str(), value.c_str()});
  return abi;
}

absl::StatusOr<kadgate_auth_plugin> Validate(const kadgate_auth_plugin* table) {
  if (table == nullptr) return absl::InvalidArgumentError("its entry point returned nothing");
  if (table->abi_version != KADGATE_AUTH_ABI_VERSION) {
    return absl::InvalidArgumentError(absl::StrCat("it is built for version ", table->abi_version,
                                                   " of the plug-in ABI, and this kadgate has ",
                                                   KADGATE_AUTH_ABI_VERSION));
  }
  kadgate_auth_plugin copy{};
  std::memcpy(&copy, table, std::min(table->size, sizeof copy));
  copy.size = sizeof copy;
  if (!IsName(copy.name) || !IsName(copy.record_key) || copy.help == nullptr) {
    return absl::InvalidArgumentError("its name, record key or help is missing or not valid");
  }
  if (copy.transport != KADGATE_AUTH_STREAM && copy.transport != KADGATE_AUTH_DATAGRAM) {
    return absl::InvalidArgumentError(
        absl::StrCat("its transport ", copy.transport, " is unknown"));
  }
  if (!copy.create || !copy.destroy || !copy.principal || !copy.open || !copy.receive ||
      !copy.closed || !copy.prove || !copy.verify || !copy.judge_notice != !copy.heed_notices) {
    return absl::InvalidArgumentError("it lacks a function that is not optional");
  }
  return copy;
}

std::vector<std::string> SearchPath() {
  std::vector<std::string> folders;
  if (const char* variable = secure_getenv("KADGATE_PLUGIN_PATH")) {
    folders = absl::StrSplit(variable, ':', absl::SkipEmpty());
  }
  std::error_code error;
  const fs::path program = fs::read_symlink("/proc/self/exe", error).parent_path();
  std::vector<fs::path> candidates;
  if (!error) {
    candidates = {program / "plugins", program / KADGATE_PLUGINS_FROM_BIN};
  }
  // For a program rather than a library, the name is whatever it was started as.
  Dl_info self{};
  if (dladdr(reinterpret_cast<void*>(&SearchPath), &self) != 0 && self.dli_fname[0] == '/') {
    candidates.push_back(fs::path(self.dli_fname).parent_path() / "kadgate/plugins");
  }
  for (const fs::path& candidate : candidates) {
    const std::string folder = candidate.lexically_normal();
    if (std::ranges::count(folders, folder) == 0) folders.push_back(folder);
  }
  return folders;
}

absl::StatusOr<kadgate_auth_plugin> Load(const std::string& plugin) {
  const auto path = Find(plugin);
  if (!path.ok()) return path.status();
  const auto unusable = [&](const absl::AlphaNum& cause) {
    return absl::InvalidArgumentError(absl::StrCat(*path, " is no usable plug-in: ", cause));
  };
  void* library = dlopen(path->c_str(), RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) return unusable(dlerror());
  void* entry = dlsym(library, "kadgate_auth_plugin_entry");
  if (entry == nullptr) return unusable("it does not export kadgate_auth_plugin_entry");
  auto table = Validate(reinterpret_cast<decltype(&kadgate_auth_plugin_entry)>(entry)());
  if (!table.ok()) return unusable(table.status().message());
  return table;
}

std::vector<std::string> Installed() {
  std::vector<std::string> paths;
  for (const auto& entry : PathsByName()) paths.push_back(entry.second);
  return paths;
}

}  // namespace kadgate::plugins
