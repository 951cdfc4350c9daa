# kadgate_plugin(NAME [DEPENDENCY...]) makes a plug-in of the .cc files in the current folder. With
# ID for NAME with "_" in place of "-", they must define
#
#   extern "C" const kadgate_auth_plugin* kadgate_plugin_ID();
#
# Target kadgate_plugin_ID is the static library, for linking in. Target kadgate_module_ID is the
# shared object plugins/NAME.so, and target kadgate_modules builds them all.
add_custom_target(kadgate_modules)
function(kadgate_plugin name)
  string(REPLACE "-" "_" id ${name})
  kadgate_library(kadgate_plugin_${id} kadgate_plugin_common ${ARGN} COLD)
  set(common ${PROJECT_SOURCE_DIR}/auth_plugins/common)
  add_library(kadgate_module_${id} MODULE ${common}/entry.c)
  target_compile_definitions(kadgate_module_${id} PRIVATE KADGATE_PLUGIN=kadgate_plugin_${id})
  target_link_libraries(kadgate_module_${id} PRIVATE kadgate_plugin_${id})
  target_link_options(kadgate_module_${id} PRIVATE LINKER:--exclude-libs,ALL)
  set_target_properties(kadgate_module_${id} PROPERTIES
    PREFIX "" OUTPUT_NAME ${name} LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/plugins)
  add_dependencies(kadgate_modules kadgate_module_${id})
  install(TARGETS kadgate_module_${id} LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/kadgate/plugins)
endfunction()

file(GLOB lists CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */CMakeLists.txt)
foreach(list IN LISTS lists)
  cmake_path(GET list PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
