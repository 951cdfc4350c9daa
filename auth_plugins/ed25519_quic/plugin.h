// The ed25519-quic plug-in, for linking in.

#ifndef KADGATE_AUTH_PLUGINS_ED25519_QUIC_PLUGIN_H_
#define KADGATE_AUTH_PLUGINS_ED25519_QUIC_PLUGIN_H_

#include "kadgate/plugin.h"

extern "C" const kadgate_auth_plugin* kadgate_plugin_ed25519_quic();

#endif  // KADGATE_AUTH_PLUGINS_ED25519_QUIC_PLUGIN_H_
