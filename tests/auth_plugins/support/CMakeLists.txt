kadgate_library(kadgate_plugin_harness kadgate_io GTest::gtest)
