// Checks that end the program: of library calls that fail only when memory or the installation is
// broken, and in the tests, of invariants.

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

// Set by the main() of each test and fuzz program, before it starts a thread. It is not a macro, so
// that the tests run the very code that ships.
inline bool invariants_are_checked = false;

}  // namespace kadgate::base

// The condition is evaluated only where invariants are checked.
#define KADGATE_INVARIANT(condition)                                              \
  ::kadgate::base::Check(!::kadgate::base::invariants_are_checked || (condition), \
                         "the invariant " #condition)

#endif  // KADGATE_BASE_CHECK_H_
