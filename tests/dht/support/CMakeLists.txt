kadgate_library(kadgate_puppet kadgate_sim GTest::gtest)
