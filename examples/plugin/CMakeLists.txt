# It sees the public headers alone, and links nothing of kadgate's.
add_library(example_plugin MODULE password.c)
target_include_directories(example_plugin PRIVATE ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(example_plugin PRIVATE OpenSSL::Crypto)
set_target_properties(example_plugin PROPERTIES PREFIX "" OUTPUT_NAME password)
