# An object library, since nothing refers to the files that register themselves.
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(kadgate_members OBJECT ${sources})
kadgate_sources(kadgate_members)
target_link_libraries(kadgate_members PUBLIC
  kadgate_plugin_erlang kadgate_plugin_ed25519_quic kadgate_plugin_dcp kadgate_plugin_psyc)
