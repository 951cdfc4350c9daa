kadgate_precompile(kadgate_engine_headers absl::statusor [["dht/engine.h"]])
kadgate_library(kadgate_dht kadgate_wire absl::flat_hash_map)
