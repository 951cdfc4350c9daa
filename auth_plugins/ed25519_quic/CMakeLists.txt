pkg_check_modules(ngtcp2 REQUIRED IMPORTED_TARGET GLOBAL libngtcp2<1 libngtcp2_crypto_gnutls gnutls)
kadgate_plugin(ed25519-quic kadgate_plugin_erlang PkgConfig::ngtcp2)
