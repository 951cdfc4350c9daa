kadgate_library(kadgate_interviewee kadgate_ethereum GTest::gtest)
