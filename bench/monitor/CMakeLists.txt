add_executable(monitor_crowd serve.cc ../crawl/crowd.cc)
target_link_libraries(monitor_crowd PRIVATE kadgate_sim kadgate_io kadgate_bench_report)
set_target_properties(monitor_crowd PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
