if(KADGATE_BUILD_PLUGINS AND KADGATE_BUILD_TOOLS AND KADGATE_BUILD_TESTS)
  kadgate_benchmark(flood kadgate_members kadgate_api kadgate_plugin_harness kadgate_test_support)
  add_dependencies(bench_flood kadgate_cli)
endif()
