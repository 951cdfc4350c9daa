# libkadgate, shared and static, each made of the objects of the layers.

set(objects)
set(needs)
foreach(layer kadgate_base kadgate_crypto kadgate_wire kadgate_dht kadgate_topics kadgate_io
              kadgate_api)
  list(APPEND objects $<TARGET_OBJECTS:${layer}>)
  get_target_property(links ${layer} LINK_LIBRARIES)
  list(APPEND needs ${links})
endforeach()
list(FILTER needs EXCLUDE REGEX "^kadgate_")
list(REMOVE_DUPLICATES needs)

add_library(kadgate_shared SHARED ${objects} $<TARGET_OBJECTS:kadgate_layouts>)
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
# The soname never changes, since a program that was linked against one release runs with the next.
set_target_properties(kadgate_shared PROPERTIES LINK_DEPENDS ${exports}
                      VERSION 1.${PROJECT_VERSION} SOVERSION 1)

add_library(kadgate::static ALIAS kadgate_static)
if(BUILD_SHARED_LIBS OR PROJECT_IS_TOP_LEVEL)
  add_library(kadgate::kadgate ALIAS kadgate_shared)
else()
  add_library(kadgate::kadgate ALIAS kadgate_static)
endif()
