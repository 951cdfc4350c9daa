kadgate_library(kadgate_test_support kadgate_crypto GTest::gtest nlohmann_json::nlohmann_json)
# Only this library sees the paths, so that other checkouts can share the compiler's cache.
set_source_files_properties(files.cc PROPERTIES COMPILE_DEFINITIONS
  "KADGATE_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";KADGATE_BUILD_DIR=\"${PROJECT_BINARY_DIR}\"")
