// Threads of ours take none of the program's signals.

#ifndef KADGATE_IO_QUIET_THREAD_H_
#define KADGATE_IO_QUIET_THREAD_H_

#include <csignal>
#include <thread>

namespace kadgate::io {

template <typename Body>
std::thread StartQuietThread(Body body) {
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  for (int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL}) sigdelset(&all, fault);
  pthread_sigmask(SIG_BLOCK, &all, &before);  // The thread inherits the mask.
  std::thread thread(std::move(body));
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  return thread;
}

}  // namespace kadgate::io

#endif  // KADGATE_IO_QUIET_THREAD_H_
