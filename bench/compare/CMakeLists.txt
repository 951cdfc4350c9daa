set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_library(compare_support STATIC identity.cc loopback_socket.cc)
target_link_libraries(compare_support PUBLIC kadgate_wire absl::function_ref absl::str_format)

add_executable(compare_load load/client.cc load/generator.cc load/main.cc)
target_link_libraries(compare_load PRIVATE compare_support)

add_executable(compare_echo echo.cc)
