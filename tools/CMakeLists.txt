# A file in absent/ stands in for each feature that is left out.
set(except "^(main|man_page)\\.cc$")
macro(kadgate_tools_feature stand_in sources what needs)
  kadgate_feature(found "${what}" "${needs}" ${ARGN})
  if(found)
    string(APPEND except "|^absent/${stand_in}")
    list(APPEND libraries ${ARGN})
  else()
    string(APPEND except "|^${sources}")
  endif()
endmacro()
set(libraries)
kadgate_tools_feature(config config_file --config toml++ PkgConfig::toml)
kadgate_tools_feature(geo survey/geo --geo libmaxminddb PkgConfig::maxminddb)
kadgate_tools_feature(http "(http|monitor/pages)/" --http "llhttp or http-parser" kadgate_http)
kadgate_tools_feature(json "(crawl/json_read|chain/genesis_json)"
                      "the reading of JSON crawl files and genesis.json" nlohmann-json
                      nlohmann_json::nlohmann_json)
kadgate_tools_feature(yaml chain/config_yaml "the reading of a network's config.yaml" yaml-cpp
                      PkgConfig::yaml)

# All but main() is a library, so that tests and fuzz targets can link it.
kadgate_library(kadgate_tools kadgate_api kadgate_ethereum COLD EXCEPT ${except})
target_link_libraries(kadgate_tools PRIVATE CLI11::CLI11 absl::str_format absl::time ${libraries})
# CLI11 is a large header-only library, and runs once at start-up.
set_source_files_properties(command_line.cc PROPERTIES COMPILE_OPTIONS -O0
                            SKIP_PRECOMPILE_HEADERS ON)

# The pages are compiled in as strings.
foreach(source crawl/report.html monitor/monitor.html survey/style.css survey/draw.js
               http/status.css http/status.js http/copy.js monitor/pages/pages.css)
  file(READ ${source} page)
  cmake_path(GET source FILENAME name)
  file(CONFIGURE OUTPUT ${name}.inc CONTENT "R\"page(@page@)page\"" @ONLY)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${source})
endforeach()
set_source_files_properties(survey/page.cc http/document.cc http/status_page.cc
                            monitor/pages/html.cc PROPERTIES
                            INCLUDE_DIRECTORIES ${CMAKE_CURRENT_BINARY_DIR})

add_executable(kadgate_cli main.cc)
kadgate_sources(kadgate_cli)
target_link_libraries(kadgate_cli PRIVATE kadgate_tools)
target_compile_definitions(kadgate_cli PRIVATE KADGATE_VERSION="${PROJECT_VERSION}")
set_target_properties(kadgate_cli PROPERTIES OUTPUT_NAME kadgate
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
if(KADGATE_BUILD_PLUGINS)
  add_dependencies(kadgate_cli kadgate_modules)
endif()

# `./run man` writes packaging/kadgate.1 with it, and a test checks that the page is current.
if(KADGATE_BUILD_TESTS)
  add_executable(kadgate_man_page man_page.cc)
  kadgate_sources(kadgate_man_page)
  target_link_libraries(kadgate_man_page PRIVATE kadgate_tools)
endif()
