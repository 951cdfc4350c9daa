kadgate_library(kadgate_ethereum kadgate_wire absl::time COLD)
