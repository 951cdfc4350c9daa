// The erlang plug-in, for linking in.

#ifndef KADGATE_AUTH_PLUGINS_ERLANG_PLUGIN_H_
#define KADGATE_AUTH_PLUGINS_ERLANG_PLUGIN_H_

#include "kadgate/plugin.h"

extern "C" const kadgate_auth_plugin* kadgate_plugin_erlang();

#endif  // KADGATE_AUTH_PLUGINS_ERLANG_PLUGIN_H_
