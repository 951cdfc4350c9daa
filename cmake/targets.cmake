# How every kadgate target is compiled.

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

if((CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 11) OR
   (CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 16))
  message(FATAL_ERROR "${CMAKE_CXX_COMPILER} is version ${CMAKE_CXX_COMPILER_VERSION}, which lacks "
                      "parts of C++20. Name a newer compiler in the variable CXX.")
endif()

set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_options(-Wall -Wextra -Wshadow=local -Wno-missing-field-initializers
                    -fstack-protector-strong)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC 12 reports these inside the standard library's own inlined string and optional code.
  add_compile_options(-Wno-restrict -Wno-maybe-uninitialized -Wno-stringop-overread)
  # The compiler then seldom collects its garbage, which saves a tenth of its time.
  add_compile_options(--param=ggc-min-heapsize=524288)
  if(NOT CMAKE_DISABLE_PRECOMPILE_HEADERS)
    # And GCC 12 to 14 report these there, once that code is precompiled.
    add_compile_options(-Wno-array-bounds -Wno-stringop-overflow)
  endif()
else()
  add_compile_options(-Wno-unknown-warning-option)
endif()
add_link_options(LINKER:-z,relro,-z,now LINKER:--as-needed)
if(KADGATE_WERROR)
  add_compile_options(-Werror)
endif()
if(KADGATE_SANITIZE)
  add_compile_options(-fsanitize=${KADGATE_SANITIZE} -fno-sanitize-recover=all -g1
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${KADGATE_SANITIZE})
endif()

set(kadgate_cold $<$<CONFIG:Release>:-O1>)  # The options of a COLD library.

# kadgate_precompile(NAME DEPENDENCY HEADER...) compiles headers once, with the current folder's
# options, for the targets that are made in and below it from now on.
function(kadgate_precompile name dependency)
  file(CONFIGURE OUTPUT ${name}.cc CONTENT "")
  add_library(${name} OBJECT EXCLUDE_FROM_ALL ${CMAKE_CURRENT_BINARY_DIR}/${name}.cc)
  target_link_libraries(${name} PRIVATE ${dependency})
  # Named without a folder, so that checkouts in other places can share the compiler's cache.
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  target_precompile_headers(${name} PRIVATE [["cmake/precompiled.h"]] ${ARGN})
  if(CMAKE_CXX_COMPILER_LAUNCHER)
    set_property(TARGET ${name} PROPERTY CXX_COMPILER_LAUNCHER
                 ${PROJECT_SOURCE_DIR}/cmake/without-old-output.sh ${CMAKE_CXX_COMPILER_LAUNCHER})
  endif()
  set(kadgate_precompiled ${name} PARENT_SCOPE)
endfunction()

# kadgate_sources(TARGET) lets a target of ours see the tree and the precompiled headers.
function(kadgate_sources name)
  target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  target_precompile_headers(${name} REUSE_FROM ${kadgate_precompiled})
  # The headers are compiled with -fPIC, and a program would get -fPIE.
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE OFF)
  target_compile_options(${name} PRIVATE -fPIC)
endfunction()

# kadgate_batch(TARGET BYTES SOURCE...) has neighbouring files compiled as one, so that they share the
# work on their headers and templates. A batch is no larger than a large file, so that an edit to
# one file is still rebuilt quickly. Private names must differ within a batch.
function(kadgate_batch name most)
  set(batch 0)
  set(total 0)
  foreach(source IN LISTS ARGN)
    file(SIZE ${CMAKE_CURRENT_SOURCE_DIR}/${source} size)
    math(EXPR total "${total} + ${size}")
    if(total GREATER most)
      math(EXPR batch "${batch} + 1")
      set(total ${size})
    endif()
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${batch})
  endforeach()
  set_target_properties(${name} PROPERTIES UNITY_BUILD ${KADGATE_BATCHES} UNITY_BUILD_MODE GROUP)
endfunction()

# kadgate_library(NAME [DEPENDENCY...] [COLD] [EXCEPT REGEX]) makes a static library of the .cc files
# in and below the current folder. COLD is for code that no packet passes through, or that leaves its
# work to libraries. That is optimised less, which takes a third off its compile time.
function(kadgate_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg COLD EXCEPT "")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cc)
  add_library(${name} STATIC)
  set(most 14000)
  if(arg_COLD)
    target_compile_options(${name} PRIVATE ${kadgate_cold})
    set(kadgate_precompiled kadgate_cold_headers)
    set(most 22000)
  endif()
  # Before any is left out, so that every system has the same batches.
  kadgate_batch(${name} ${most} ${sources})
  if(arg_EXCEPT)
    list(FILTER sources EXCLUDE REGEX "${arg_EXCEPT}")
  endif()
  target_sources(${name} PRIVATE ${sources})
  kadgate_sources(${name})
  target_link_libraries(${name} PUBLIC ${arg_UNPARSED_ARGUMENTS})
endfunction()
