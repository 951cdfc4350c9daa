// Whole gated nodes on real sockets, all on one loop and on 127.0.0.1.

#ifndef KADGATE_TESTS_ADMISSION_FIXTURE_H_
#define KADGATE_TESTS_ADMISSION_FIXTURE_H_

#include "api/core.h"
#include "bench/members/kit.h"
#include "io/socket.h"
#include "tests/auth_plugins/support/real_host.h"
#include "tests/support/files.h"

namespace kadgate::test {

// UDP ports of 127.0.0.1 that stay free while a node restarts, even where tests that run side by
// side share one network. They lie below those that the kernel hands out, and the TCP port of the
// first is held as a sign to other tests.
class PortRange {
 public:
  explicit PortRange(int count);
  uint16_t first() const { return first_; }

 private:
  uint16_t first_ = 20000;
  io::Socket claim_;
};

class RealNetwork : public testing::Test {
 protected:
  static constexpr char kListen[] = ",listen=127.0.0.1:0";

  // Ungated if there are no specs. Every kit's plug-in is linked in.
  static NodeOptions Options(const std::vector<std::string>& specs = {});

  // Throws if the node does not start.
  api::Core& Start(const NodeOptions& options);
  void Stop(api::Core& node);

  static dht::Contact ContactOf(api::Core& node);
  bool Admits(api::Core& verifier, api::Core& peer);
  std::vector<dht::Contact> Lookup(api::Core& from, const NodeId& target);

  TempDir dir_;
  TestLoop loop_;
  std::vector<std::unique_ptr<api::Core>> nodes_;
};

}  // namespace kadgate::test

#endif  // KADGATE_TESTS_ADMISSION_FIXTURE_H_
