kadgate_library(kadgate_api kadgate_dht Threads::Threads)
