kadgate_library(kadgate_crypto kadgate_base OpenSSL::Crypto PkgConfig::secp256k1)
