// The end of the road for library calls that fail only when memory or the installation is broken.

#ifndef KADGATE_BASE_CHECK_H_
#define KADGATE_BASE_CHECK_H_

#include <cstdio>
#include <cstdlib>

namespace kadgate::base {

// Going on after a failed cipher or generator could send plain text or reuse a nonce.
inline void Check(bool ok, const char* what) {
  if (ok) return;
  std::fprintf(stderr, "kadgate: %s failed\n", what);
  std::abort();
}

}  // namespace kadgate::base

#endif  // KADGATE_BASE_CHECK_H_
