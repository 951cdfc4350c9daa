kadgate_library(kadgate_io kadgate_dht PkgConfig::uv PkgConfig::cares SQLite::SQLite3
                Threads::Threads ${CMAKE_DL_LIBS})

# By their paths, which an installed static library can name too.
macro(kadgate_router_library protocol name what)
  kadgate_feature(found "port mapping by ${what}" lib${name} found::${name})
  if(found)
    string(TOUPPER ${protocol} macro)
    target_link_libraries(kadgate_io PUBLIC ${${name}_LIBRARY})
    set_source_files_properties(nat/${protocol}.cc PROPERTIES COMPILE_DEFINITIONS KADGATE_HAVE_${macro})
    target_include_directories(kadgate_io SYSTEM PRIVATE ${${name}_INCLUDE_DIR})
    set_property(GLOBAL APPEND_STRING PROPERTY kadgate_router_flags " -l${name}")
  endif()
endmacro()
kadgate_router_library(upnp miniupnpc UPnP)
kadgate_router_library(pmp natpmp NAT-PMP)

# Everything finds its parts by relative paths, so that an installation can be moved.
file(RELATIVE_PATH plugins_from_bin ${CMAKE_INSTALL_FULL_BINDIR}
     ${CMAKE_INSTALL_FULL_LIBDIR}/kadgate/plugins)
set_source_files_properties(plugins/loader.cc PROPERTIES
                            COMPILE_DEFINITIONS KADGATE_PLUGINS_FROM_BIN="${plugins_from_bin}")
