add_subdirectory(compare)
add_subdirectory(harness)
add_subdirectory(sim)
if(KADGATE_BUILD_PLUGINS)
  add_subdirectory(members)
endif()

if(KADGATE_BUILD_BENCH)
  find_package(benchmark REQUIRED)
  add_library(kadgate_bench_report STATIC report.cc)
  kadgate_sources(kadgate_bench_report)
  target_link_libraries(kadgate_bench_report PUBLIC kadgate_base)

  # kadgate_benchmark(NAME [DEPENDENCY...]) makes the program that `./run bench NAME` runs, from the
  # .cc files in the current folder.
  function(kadgate_benchmark name)
    file(GLOB sources CONFIGURE_DEPENDS *.cc)
    add_executable(bench_${name} ${sources})
    kadgate_sources(bench_${name})
    target_link_libraries(bench_${name} PRIVATE kadgate_bench_report ${ARGN})
    set_target_properties(bench_${name} PROPERTIES
                          RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
  endfunction()

  file(GLOB lists CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */CMakeLists.txt)
  list(FILTER lists EXCLUDE REGEX "^(compare|harness|members|sim)/")
  foreach(list IN LISTS lists)
    cmake_path(GET list PARENT_PATH folder)
    add_subdirectory(${folder})
  endforeach()
endif()
