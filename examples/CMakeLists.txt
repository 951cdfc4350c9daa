add_subdirectory(plugin)

foreach(source crawl.cc lookup.cc talk.cc topic.cc ping.c)
  cmake_path(GET source STEM name)
  add_executable(example_${name} ${source})
  target_link_libraries(example_${name} PRIVATE kadgate::kadgate PkgConfig::uv)
  set_target_properties(example_${name} PROPERTIES OUTPUT_NAME ${name})
endforeach()

if(KADGATE_SANITIZE)
  # The sanitized library needs the C++ half of the sanitizers' run-time library.
  set_target_properties(example_ping PROPERTIES LINKER_LANGUAGE CXX)
endif()
