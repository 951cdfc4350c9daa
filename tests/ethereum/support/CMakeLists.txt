kadgate_library(kadgate_name_server kadgate_ethereum GTest::gtest)
