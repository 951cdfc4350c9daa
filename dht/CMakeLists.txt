kadgate_library(kadgate_dht kadgate_wire absl::flat_hash_map)
