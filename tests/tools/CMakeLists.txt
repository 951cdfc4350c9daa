# The tests that drive the kadgate program are pytest files. Each is one CTest test.
find_program(KADGATE_PYTHON python3 HINTS /usr/bin REQUIRED)
file(GLOB files CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} test_*.py ../support/test_*.py)
foreach(file IN LISTS files)
  add_test(NAME ${file} COMMAND ${KADGATE_PYTHON} -B -m pytest -q ${file}
           WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(${file} PROPERTIES TIMEOUT 900
                       ENVIRONMENT KADGATE_BUILD_DIR=${PROJECT_BINARY_DIR})
endforeach()

# What they run besides the program itself.
add_custom_target(kadgate_test_programs)
add_dependencies(kadgate_test_programs kadgate_shared kadgate_peer compare_load example_plugin
                 example_crawl example_lookup example_ping example_talk example_topic
                 kadgate_man_page)
