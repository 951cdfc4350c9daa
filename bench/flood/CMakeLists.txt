if(KADGATE_BUILD_PLUGINS AND KADGATE_BUILD_TOOLS)
  kadgate_benchmark(flood kadgate_members kadgate_api kadgate_fake_host)
  add_dependencies(bench_flood kadgate_cli)
endif()
