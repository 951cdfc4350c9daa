find_package(GTest REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

# Test code is most of what there is to compile, and its own speed does not matter.
add_compile_options(-O0)
kadgate_precompile(kadgate_test_headers GTest::gtest <gtest/gtest.h>)

# kadgate_tests(NAME [DEPENDENCY...]) makes one test program of the .cc files in the current folder.
function(kadgate_tests name)
  file(GLOB sources CONFIGURE_DEPENDS *.cc)
  add_executable(${name} ${sources})
  kadgate_sources(${name})
  target_link_libraries(${name} PRIVATE kadgate_test_support ${ARGN})
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 600)
endfunction()

file(GLOB_RECURSE lists CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CMakeLists.txt)
list(FILTER lists INCLUDE REGEX "/")
foreach(list IN LISTS lists)
  cmake_path(GET list PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
