kadgate_library(kadgate_crypto OpenSSL::Crypto PkgConfig::secp256k1 absl::statusor absl::strings)
