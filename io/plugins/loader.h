// From the text of a gate's SPEC to a plug-in's table of functions.

#ifndef KADGATE_IO_PLUGINS_LOADER_H_
#define KADGATE_IO_PLUGINS_LOADER_H_

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "kadgate/plugin.h"

namespace kadgate::plugins {

struct Spec {
  // NAME or NAME:key=value,... In a value, "\," is a comma.
  static absl::StatusOr<Spec> Parse(const std::string& text);

  // The options in the ABI's form. They point into this object.
  std::vector<kadgate_auth_option> AbiOptions() const;

  // That of a real service which answers for the node, or 0.
  uint16_t service_port() const { return listen ? 0 : announce; }

  std::string plugin;                                        // A name, or a path if it has a "/".
  std::vector<std::pair<std::string, std::string>> options;  // Those that are not the host's.
  std::optional<kadgate_auth_address> listen;
  uint16_t announce = 0;  // Beside `listen`, the outer port that leads to it.
  std::string dns_server;
};

// Checks a plug-in's table, and copies it to a struct of this version's size.
absl::StatusOr<kadgate_auth_plugin> Validate(const kadgate_auth_plugin* table);

// The folders of KADGATE_PLUGIN_PATH, then those that lie as the build and the installation put
// them relative to this program or library.
std::vector<std::string> SearchPath();

// Loads a plug-in by name or path. It stays loaded until the process ends, since the libraries that
// plug-ins use register exit handlers.
absl::StatusOr<kadgate_auth_plugin> Load(const std::string& plugin);

// The path of each plug-in that Load finds by name, sorted by name.
std::vector<std::string> Installed();

}  // namespace kadgate::plugins

#endif  // KADGATE_IO_PLUGINS_LOADER_H_
