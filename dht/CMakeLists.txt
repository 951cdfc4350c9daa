kadgate_library(kadgate_dht kadgate_wire PkgConfig::uv PkgConfig::cares SQLite::SQLite3
                ${CMAKE_DL_LIBS})
