find_package(CLI11 REQUIRED)
find_package(tomlplusplus REQUIRED)
find_library(HTTP_PARSER_LIBRARY http_parser REQUIRED)

# All but main() is a library, so that tests and fuzz targets can link it.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
add_library(kadgate_tools STATIC ${sources})
target_link_libraries(kadgate_tools PUBLIC kadgate_api
                      PRIVATE CLI11::CLI11 tomlplusplus::tomlplusplus absl::str_format absl::time
                      ${HTTP_PARSER_LIBRARY})
# These two are large header-only libraries, and run once at start-up.
set_source_files_properties(command_line.cc config_file.cc PROPERTIES COMPILE_OPTIONS -O0)

# The crawl report's page is compiled in as a string.
find_package(nlohmann_json REQUIRED)
file(READ crawl/report.html page)
file(CONFIGURE OUTPUT report.html.inc CONTENT "R\"page(@page@)page\"" @ONLY)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS crawl/report.html)
set_source_files_properties(crawl/report.cc PROPERTIES
                            INCLUDE_DIRECTORIES ${CMAKE_CURRENT_BINARY_DIR})

add_executable(kadgate_cli main.cc)
target_link_libraries(kadgate_cli PRIVATE kadgate_tools)
target_compile_definitions(kadgate_cli PRIVATE KADGATE_VERSION="${PROJECT_VERSION}")
set_target_properties(kadgate_cli PROPERTIES OUTPUT_NAME kadgate
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
if(KADGATE_BUILD_PLUGINS)
  add_dependencies(kadgate_cli kadgate_modules)
endif()
