kadgate_tests(nat_test kadgate_io)
