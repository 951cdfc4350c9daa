# What `cmake --install` puts in place. Each plug-in adds itself.

include(CMakePackageConfigHelpers)
set(packaging ${PROJECT_SOURCE_DIR}/packaging)
set(cmake_dir ${CMAKE_INSTALL_LIBDIR}/cmake/kadgate)
set(plugin_dir ${CMAKE_INSTALL_LIBDIR}/kadgate/plugins)

install(DIRECTORY include/kadgate TYPE INCLUDE)
set_target_properties(kadgate_shared PROPERTIES EXPORT_NAME kadgate)
set_target_properties(kadgate_static PROPERTIES EXPORT_NAME static)
foreach(kind shared static)
  install(TARGETS kadgate_${kind} EXPORT kadgate-${kind})
  install(EXPORT kadgate-${kind} NAMESPACE kadgate:: DESTINATION ${cmake_dir})
endforeach()

configure_package_config_file(${packaging}/kadgate-config.cmake.in kadgate-config.cmake
                              INSTALL_DESTINATION ${cmake_dir} PATH_VARS plugin_dir)
write_basic_package_version_file(kadgate-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/kadgate-config.cmake
              ${PROJECT_BINARY_DIR}/kadgate-config-version.cmake DESTINATION ${cmake_dir})
install(FILES cmake/dependencies.cmake DESTINATION ${cmake_dir})

get_target_property(absl_modules kadgate_static LINK_LIBRARIES)
list(FILTER absl_modules INCLUDE REGEX "^absl::")
list(REMOVE_DUPLICATES absl_modules)
list(TRANSFORM absl_modules REPLACE "::" "_")
list(JOIN absl_modules " " absl_modules)
file(RELATIVE_PATH include_from_lib ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
get_property(router_flags GLOBAL PROPERTY kadgate_router_flags)
configure_file(${packaging}/kadgate.pc.in kadgate.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/kadgate.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

install(FILES LICENSE TYPE DOC)
install(DIRECTORY docs/ TYPE DOC)

if(KADGATE_BUILD_TOOLS)
  install(TARGETS kadgate_cli)
  install(FILES ${packaging}/kadgate.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

  # Only on request, as `--component service`, since this writes to /etc whatever the prefix.
  install(FILES ${packaging}/kadgate.service DESTINATION lib/systemd/system
          COMPONENT service EXCLUDE_FROM_ALL)
  install(CODE "if(NOT EXISTS \"\$ENV{DESTDIR}/etc/kadgate/kadgate.toml\")
                  file(INSTALL \"${packaging}/kadgate.toml\" DESTINATION /etc/kadgate)
                endif()" COMPONENT service EXCLUDE_FROM_ALL)
endif()
