if(KADGATE_BUILD_PLUGINS)
  kadgate_benchmark(admission kadgate_members kadgate_api kadgate_sim benchmark::benchmark)
endif()
