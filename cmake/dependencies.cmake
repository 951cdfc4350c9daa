# What the core needs. The plug-ins, tools and tests find their own.

find_package(Threads REQUIRED)
find_package(absl REQUIRED)
find_package(OpenSSL 3 REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(secp256k1 REQUIRED IMPORTED_TARGET GLOBAL libsecp256k1)
pkg_check_modules(uv REQUIRED IMPORTED_TARGET GLOBAL libuv)
pkg_check_modules(cares REQUIRED IMPORTED_TARGET GLOBAL libcares)
