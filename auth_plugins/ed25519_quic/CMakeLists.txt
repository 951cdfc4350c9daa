kadgate_feature(found "the ed25519-quic plug-in" "ngtcp2 with its GnuTLS helper" PkgConfig::ngtcp2)
if(found)
  kadgate_plugin(ed25519-quic kadgate_plugin_erlang PkgConfig::ngtcp2)
endif()
