if(KADGATE_BUILD_PLUGINS)
  add_executable(admission_bench admission.cc)
  target_link_libraries(admission_bench PRIVATE
    kadgate_members kadgate_api kadgate_sim benchmark::benchmark)
endif()
