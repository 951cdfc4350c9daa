set(kadgate_precompiled kadgate_engine_headers)
kadgate_library(kadgate_topics kadgate_dht absl::flat_hash_map absl::flat_hash_set)
