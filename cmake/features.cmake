# The libraries beyond the core's. What needs a missing one is left out, with a notice.

# kadgate_feature(VARIABLE WHAT NEEDS TARGET...) sets VARIABLE to whether each target exists.
function(kadgate_feature variable what needs)
  set(${variable} ON PARENT_SCOPE)
  foreach(target IN LISTS ARGN)
    if(TARGET ${target})
      continue()
    elseif(KADGATE_REQUIRE_ALL OR KADGATE_BUILD_TESTS OR KADGATE_BUILD_BENCH)
      message(SEND_ERROR "kadgate: ${what} needs ${needs}, and this build must have every part.")
    else()
      message(NOTICE "kadgate: leaving out ${what}, which needs ${needs}.")
    endif()
    set(${variable} OFF PARENT_SCOPE)
    return()
  endforeach()
endfunction()

# kadgate_find_plain(NAME HEADER) gives the target found::NAME for a library with no pkg-config file.
function(kadgate_find_plain name header)
  find_library(${name}_LIBRARY ${name})
  find_path(${name}_INCLUDE_DIR ${header})
  if(${name}_LIBRARY AND ${name}_INCLUDE_DIR)
    add_library(found::${name} UNKNOWN IMPORTED)
    set_target_properties(found::${name} PROPERTIES IMPORTED_LOCATION ${${name}_LIBRARY}
                          INTERFACE_INCLUDE_DIRECTORIES ${${name}_INCLUDE_DIR})
  endif()
endfunction()

kadgate_find_plain(miniupnpc miniupnpc/miniupnpc.h)
kadgate_find_plain(natpmp natpmp.h)

if(KADGATE_BUILD_PLUGINS OR KADGATE_BUILD_TOOLS)
  find_package(nlohmann_json QUIET)
  kadgate_find_plain(llhttp llhttp.h)
  if(NOT TARGET found::llhttp)
    kadgate_find_plain(http_parser http_parser.h)
  endif()
endif()

if(KADGATE_BUILD_PLUGINS)
  kadgate_find_plain(wslay wslay/wslay.h)
  pkg_check_modules(ngtcp2 QUIET IMPORTED_TARGET libngtcp2>=0.12 libngtcp2_crypto_gnutls gnutls)
endif()

if(KADGATE_BUILD_TOOLS)
  find_package(CLI11 QUIET)
  pkg_check_modules(toml QUIET IMPORTED_TARGET tomlplusplus)
  pkg_check_modules(maxminddb QUIET IMPORTED_TARGET libmaxminddb)
  pkg_check_modules(yaml QUIET IMPORTED_TARGET yaml-cpp)
  kadgate_feature(KADGATE_BUILD_TOOLS "the kadgate program" "CLI11" CLI11::CLI11)
endif()
