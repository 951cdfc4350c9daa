# libkadgate, shared and static, each made of the objects of the layers.

set(objects)
set(needs)
foreach(layer kadgate_crypto kadgate_wire kadgate_dht kadgate_topics kadgate_api)
  list(APPEND objects $<TARGET_OBJECTS:${layer}>)
  get_target_property(links ${layer} LINK_LIBRARIES)
  list(APPEND needs ${links})
endforeach()
list(FILTER needs EXCLUDE REGEX "^kadgate_")
list(REMOVE_DUPLICATES needs)

add_library(kadgate_shared SHARED ${objects})
add_library(kadgate_static STATIC ${objects})
foreach(library kadgate_shared kadgate_static)
  set_target_properties(${library} PROPERTIES OUTPUT_NAME kadgate LINKER_LANGUAGE CXX)
  target_include_directories(${library} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_compile_features(${library} INTERFACE cxx_std_20)
  target_link_libraries(${library} PUBLIC absl::statusor PRIVATE ${needs})
  if(NOT KADGATE_INSTALL)
    set_target_properties(${library} PROPERTIES EXCLUDE_FROM_ALL ON)
  endif()
endforeach()

set(exports ${PROJECT_SOURCE_DIR}/packaging/exports.map)
target_link_options(kadgate_shared PRIVATE LINKER:--version-script=${exports})
set_target_properties(kadgate_shared PROPERTIES LINK_DEPENDS ${exports}
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

add_library(kadgate::static ALIAS kadgate_static)
if(BUILD_SHARED_LIBS OR PROJECT_IS_TOP_LEVEL)
  add_library(kadgate::kadgate ALIAS kadgate_shared)
else()
  add_library(kadgate::kadgate ALIAS kadgate_static)
endif()

# Everything finds its parts by relative paths, so that an installation can be moved.
file(RELATIVE_PATH plugins_from_bin ${CMAKE_INSTALL_FULL_BINDIR}
     ${CMAKE_INSTALL_FULL_LIBDIR}/kadgate/plugins)
set_property(SOURCE ${PROJECT_SOURCE_DIR}/dht/io/plugins/loader.cc TARGET_DIRECTORY kadgate_dht
             APPEND PROPERTY COMPILE_DEFINITIONS KADGATE_PLUGINS_FROM_BIN="${plugins_from_bin}")
