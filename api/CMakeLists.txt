kadgate_library(kadgate_api kadgate_io kadgate_topics Threads::Threads COLD EXCEPT ^layouts/)
add_subdirectory(layouts)
set_source_files_properties(c_types.cc PROPERTIES
                            COMPILE_DEFINITIONS KADGATE_VERSION="${PROJECT_VERSION}")
