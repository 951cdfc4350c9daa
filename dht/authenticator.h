// One way of proving membership, as the gate sees it. io/plugins puts a plug-in behind it, and
// the simulator a model. The contracts are those of kadgate/plugin.h.

#ifndef KADGATE_DHT_AUTHENTICATOR_H_
#define KADGATE_DHT_AUTHENTICATOR_H_

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "absl/status/statusor.h"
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

// Where an authenticator's notices outlast a restart.
class NoticeStore {
 public:
  virtual ~NoticeStore() = default;

  virtual std::map<std::string, Bytes> Load() = 0;  // By name.
  virtual bool Save(const std::string& name, ByteView notice) = 0;
  virtual void Erase(const std::string& name) = 0;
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

  // Runs `work`, which calls this authenticator at a stranger's wish, unless such work has taken
  // too much time lately.
  virtual void IfAffordable(const IpAddress& /*stranger*/, const std::function<void()>& work) {
    work();
  }

  // The five after this are called only if it holds.
  virtual bool takes_notices() const = 0;
  virtual absl::StatusOr<wire::Notice> JudgeNotice(ByteView bytes) = 0;
  virtual void HeedNotices(const std::vector<ByteView>& notices) = 0;
  virtual size_t HeedFormerNotices(const std::vector<ByteView>& notices) = 0;
  virtual std::set<std::string> NamedIn(ByteView notice) = 0;
  virtual NoticeStore* notice_store() = 0;  // Or null.

  // Told of each handshake that a peer started.
  Callback on_accepted;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_AUTHENTICATOR_H_
