kadgate_tests(api_test kadgate_api)
