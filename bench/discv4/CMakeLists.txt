add_executable(discv4_load load.cc)
target_link_libraries(discv4_load PRIVATE compare_support)
set_target_properties(discv4_load PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
