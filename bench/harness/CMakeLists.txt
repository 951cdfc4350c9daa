# What the tests and the benchmarks both run plug-ins with.
kadgate_library(kadgate_fake_host kadgate_io)
