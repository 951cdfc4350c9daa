// The main() of every test program. It first moves into a network namespace that has loopback
// alone.

#include <gtest/gtest.h>
#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fstream>

#include "base/check.h"

namespace {

bool EnterNetworkNamespace() {
  if (unshare(CLONE_NEWNET) == 0) return true;
  const uid_t user = getuid();
  const gid_t group = getgid();
  if (unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0) return false;
  std::ofstream("/proc/self/setgroups") << "deny";
  std::ofstream("/proc/self/uid_map") << user << ' ' << user << " 1";
  std::ofstream("/proc/self/gid_map") << group << ' ' << group << " 1";
  return true;
}

bool RaiseLoopback() {
  ifreq request{};
  std::memcpy(request.ifr_name, "lo", 3);
  request.ifr_flags = IFF_UP | IFF_LOOPBACK | IFF_RUNNING;
  const int fd = socket(AF_INET, SOCK_DGRAM, 0);
  const bool up = ioctl(fd, SIOCSIFFLAGS, &request) == 0;
  close(fd);
  return up;
}

}  // namespace

int main(int argc, char** argv) {
  if (!EnterNetworkNamespace() || !RaiseLoopback()) {
    // These tests name only loopback addresses, so the namespace is a second line of defence.
    std::perror("no network namespace for the tests");
    if (std::getenv("CI") != nullptr) return 1;
  }
  kadgate::base::invariants_are_checked = true;
  std::signal(SIGPIPE, SIG_IGN);
  setenv("RC_PARAMS", "seed=1 max_success=200", 0);
  testing::InitGoogleTest(&argc, argv);
  return RUN_ALL_TESTS();
}
