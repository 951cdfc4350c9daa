add_executable(kadgate_peer commands.cc main.cc)
target_link_libraries(kadgate_peer PRIVATE kadgate_api absl::strings nlohmann_json::nlohmann_json)
# Unlike the tests, this is timed by bench/compare.
target_compile_options(kadgate_peer PRIVATE $<$<CONFIG:Release>:-O2>)
set_target_properties(kadgate_peer PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
