// The captured session between two dcp-client processes.

#ifndef KADGATE_TESTS_AUTH_PLUGINS_DCP_TRANSCRIPT_H_
#define KADGATE_TESTS_AUTH_PLUGINS_DCP_TRANSCRIPT_H_

#include <string>

#include "auth_plugins/dcp/envelope.h"
#include "tests/support/files.h"

namespace kadgate::dcp {

inline constexpr int kFrameCount = 44;

inline std::string Captured(const std::string& pointer) {
  return test::JsonAt(test::SourcePath("tests/auth_plugins/dcp/dcp-transcript.json"), pointer);
}

inline Json Frame(int index) {
  return Json::Parse(Captured("/frames/" + std::to_string(index))).value();
}

// Of "initiator", "target" or "resource", as the transcript derives them; or of any other name.
inline crypto::PrivateKey KeyOf(const std::string& role) {
  const auto key = crypto::PrivateKey::Parse(crypto::Sha256({AsBytes("dcp test vector " + role)}));
  if (!key) std::abort();
  return *key;
}

inline Address AddressOf(const std::string& role) { return Address(KeyOf(role).public_key()); }

inline bool Has(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

}  // namespace kadgate::dcp

#endif  // KADGATE_TESTS_AUTH_PLUGINS_DCP_TRANSCRIPT_H_
