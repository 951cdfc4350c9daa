kadgate_tests(base_test kadgate_http)
