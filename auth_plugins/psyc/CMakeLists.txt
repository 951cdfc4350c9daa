kadgate_plugin(psyc OpenSSL::SSL)
