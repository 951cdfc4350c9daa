// The exported symbol of a shared plug-in. Linked-in plug-ins go without, so that several fit in
// one program.

#include "kadgate/plugin.h"

const kadgate_auth_plugin* KADGATE_PLUGIN(void);

const kadgate_auth_plugin* kadgate_auth_plugin_entry(void) { return KADGATE_PLUGIN(); }
