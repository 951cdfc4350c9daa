// Feeds a whole plug-in through its ABI.

#ifndef KADGATE_TESTS_FUZZ_PLUGIN_DRIVER_H_
#define KADGATE_TESTS_FUZZ_PLUGIN_DRIVER_H_

#include "bench/harness/fake_host.h"
#include "bench/members/kit.h"
#include "tests/fuzz/driver.h"
#include "tests/support/files.h"

namespace kadgate::fuzz {

class PluginDriver {
 public:
  // A target's own modes start at kModes.
  enum Mode : uint8_t { kAccept, kDial, kLocate, kProof, kModes };

  // `label` begins that of a members::Kit. `target` is something for the plug-in to locate.
  PluginDriver(const std::string& label, std::string target);

  void Run(uint8_t mode, ByteView data);

  // Both sides of a real handshake between two members, and a real proof.
  std::vector<Bytes> Seeds();

  // In place of the first member's.
  std::string options;

 private:
  const members::Kit& kit_;
  const std::string target_;
  const test::TempDir dir_;
  std::unique_ptr<test::FakeHost> host_;
  int runs_ = 0;
};

}  // namespace kadgate::fuzz

#endif  // KADGATE_TESTS_FUZZ_PLUGIN_DRIVER_H_
