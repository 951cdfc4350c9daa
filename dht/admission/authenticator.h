// One way of proving membership, as the gate sees it. io/plugins puts a plug-in behind it, and
// the simulator a model. The contracts are those of kadgate/plugin.h.

#ifndef KADGATE_DHT_ADMISSION_AUTHENTICATOR_H_
#define KADGATE_DHT_ADMISSION_AUTHENTICATOR_H_

#include <functional>
#include <optional>
#include <string>

#include "kadgate/address.h"
#include "wire/binding.h"

namespace kadgate::dht {

using wire::Binding;
using wire::Verdict;

// How a native handshake ended.
struct NativeResult {
  bool passed() const { return reason.empty(); }

  IpAddress ip;
  std::string principal;
  Bytes evidence;
  std::string reason;
  std::string detail;
};

class Authenticator {
 public:
  using Callback = std::function<void(const NativeResult&)>;

  virtual ~Authenticator() = default;

  virtual std::string name() const = 0;
  virtual std::string record_key() const = 0;
  virtual std::string principal() const = 0;

  // The port that we announce, or 0; and whether it is ours rather than a real service's.
  virtual uint16_t port() const = 0;
  virtual bool listens() const = 0;

  // Calls `done` once, in bounded time and never from within this call.
  virtual void Dial(const Endpoint& remote, const std::string& expected, Callback done) = 0;

  virtual std::optional<Bytes> Prove(const Binding& binding) = 0;
  virtual Verdict Screen(const Binding& binding) = 0;
  virtual Verdict Verify(const Binding& binding) = 0;
  virtual bool Admitted(const Binding& binding) = 0;

  // Told of each handshake that a peer started.
  Callback on_accepted;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADMISSION_AUTHENTICATOR_H_
