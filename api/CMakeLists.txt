kadgate_library(kadgate_api kadgate_io kadgate_topics Threads::Threads COLD)
set_source_files_properties(c_types.cc PROPERTIES
                            COMPILE_DEFINITIONS KADGATE_VERSION="${PROJECT_VERSION}")
