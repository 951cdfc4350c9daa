kadgate_plugin(erlang)
# It must be the first to include OpenSSL.
set_source_files_properties(handshake.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
