kadgate_library(kadgate_topics kadgate_dht absl::flat_hash_map absl::flat_hash_set)
