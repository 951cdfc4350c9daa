kadgate_library(kadgate_io kadgate_dht PkgConfig::uv PkgConfig::cares SQLite::SQLite3
                ${CMAKE_DL_LIBS})

# Everything finds its parts by relative paths, so that an installation can be moved.
file(RELATIVE_PATH plugins_from_bin ${CMAKE_INSTALL_FULL_BINDIR}
     ${CMAKE_INSTALL_FULL_LIBDIR}/kadgate/plugins)
set_source_files_properties(plugins/loader.cc PROPERTIES
                            COMPILE_DEFINITIONS KADGATE_PLUGINS_FROM_BIN="${plugins_from_bin}")
