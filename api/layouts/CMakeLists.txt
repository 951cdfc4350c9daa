# Only the shared library has these: a program that links the static one is compiled with it.

get_target_property(absl_includes absl::base INTERFACE_INCLUDE_DIRECTORIES)
find_file(KADGATE_ABSL_OPTIONS absl/base/options.h HINTS ${absl_includes} REQUIRED)
file(READ ${KADGATE_ABSL_OPTIONS} absl_options)
set(mangled 4absl)
if(absl_options MATCHES "\n#define ABSL_OPTION_USE_INLINE_NAMESPACE 1" AND
   absl_options MATCHES "\n#define ABSL_OPTION_INLINE_NAMESPACE_NAME ([A-Za-z0-9_]+)")
  string(LENGTH ${CMAKE_MATCH_1} length)
  string(APPEND mangled ${length}${CMAKE_MATCH_1})
endif()

add_library(kadgate_layouts OBJECT EXCLUDE_FROM_ALL layouts.cc)
target_include_directories(kadgate_layouts PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(kadgate_layouts PRIVATE absl::statusor)
target_compile_options(kadgate_layouts PRIVATE ${kadgate_cold})
target_compile_definitions(kadgate_layouts PRIVATE KADGATE_MANGLED_ABSL="${mangled}")
