kadgate_library(kadgate_wire kadgate_crypto absl::hash)
