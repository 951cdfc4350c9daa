# Against the shared library, so that a function which is not exported fails to link.
kadgate_tests(api_test kadgate::kadgate PkgConfig::uv)
