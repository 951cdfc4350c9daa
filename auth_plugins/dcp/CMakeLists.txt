find_package(nlohmann_json REQUIRED)
# Neither library has a pkg-config or CMake file in Debian 12.
find_library(WSLAY_LIBRARY wslay REQUIRED)
find_library(HTTP_PARSER_LIBRARY http_parser REQUIRED)
kadgate_plugin(dcp nlohmann_json::nlohmann_json absl::time ${WSLAY_LIBRARY} ${HTTP_PARSER_LIBRARY})
