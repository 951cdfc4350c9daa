kadgate_library(kadgate_dht kadgate_wire PkgConfig::uv PkgConfig::cares SQLite::SQLite3
                absl::flat_hash_map ${CMAKE_DL_LIBS})

file(RELATIVE_PATH lib_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_source_files_properties(io/plugins/loader.cc PROPERTIES COMPILE_DEFINITIONS
  "KADGATE_PLUGINS_FROM_BIN=\"${lib_from_bin}/kadgate/plugins\"")
