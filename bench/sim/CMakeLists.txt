add_library(kadgate_sim STATIC chains.cc gated.cc gated_life.cc hostile.cc network.cc
            partition.cc responders.cc watched.cc)
kadgate_sources(kadgate_sim)
target_link_libraries(kadgate_sim PUBLIC kadgate_dht absl::str_format)

# A program that links this object never pulls in crypto/secp256k1.cc. It is never installed.
add_library(kadgate_cheap_curve OBJECT cheap_curve.cc)
target_link_libraries(kadgate_cheap_curve PUBLIC kadgate_crypto)
