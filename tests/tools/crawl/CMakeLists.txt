kadgate_tests(crawl_files_test kadgate_tools kadgate_sim absl::time)
