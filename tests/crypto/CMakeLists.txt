kadgate_tests(crypto_test)
