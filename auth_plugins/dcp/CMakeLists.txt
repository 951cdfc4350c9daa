set(libraries nlohmann_json::nlohmann_json found::wslay kadgate_http)
kadgate_feature(found "the dcp plug-in" "nlohmann-json, wslay, and llhttp or http-parser"
                ${libraries})
if(found)
  kadgate_plugin(dcp absl::time ${libraries})
endif()
