kadgate_library(kadgate_base absl::statusor absl::strings absl::str_format EXCEPT ^http/)

if(TARGET found::llhttp OR TARGET found::http_parser)
  add_library(kadgate_http STATIC http/head_parser.cc)
  kadgate_sources(kadgate_http)
  target_link_libraries(kadgate_http PRIVATE absl::strings $<TARGET_NAME_IF_EXISTS:found::llhttp>
                                             $<TARGET_NAME_IF_EXISTS:found::http_parser>)
  target_compile_definitions(kadgate_http PRIVATE
                             $<$<TARGET_EXISTS:found::llhttp>:KADGATE_HAVE_LLHTTP>)
endif()
