kadgate_library(kadgate_crypto kadgate_base OpenSSL::Crypto PkgConfig::secp256k1)
# It must be the first to include OpenSSL.
set_source_files_properties(hash.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# Alone in its object file, so that the simulations can link another in its place.
set_source_files_properties(secp256k1.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
