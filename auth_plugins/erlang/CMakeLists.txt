kadgate_plugin(erlang)
