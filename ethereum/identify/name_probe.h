// Asking a node's TCP port for its name, without I/O: bytes come in, and bytes go out.

#ifndef KADGATE_ETHEREUM_IDENTIFY_NAME_PROBE_H_
#define KADGATE_ETHEREUM_IDENTIFY_NAME_PROBE_H_

#include <memory>

#include "base/fields.h"
#include "crypto/random.h"
#include "crypto/secp256k1.h"
#include "kadgate/record.h"

namespace kadgate::ethereum {

class ClientNameProbe {
 public:
  // Real peers send about 3 KB. What a probe holds and sends grows no faster than its input.
  static constexpr size_t kMaxInput = 64 << 10;
  static constexpr size_t kMaxNameSize = 256;

  ClientNameProbe() = default;
  ClientNameProbe(const ClientNameProbe&) = delete;
  ClientNameProbe& operator=(const ClientNameProbe&) = delete;
  virtual ~ClientNameProbe() = default;

  void Receive(ByteView bytes);

  // For when the handshake has passed a while ago: the peer may be waiting for us to speak.
  virtual void Prompt() {}

  // Ends it early, as when time is up, with a last word if the protocol has one. A name is kept.
  void End(const std::string& cause);

  // What to send: at the start, and after each call above.
  Bytes TakeOutput() { return output_.Finish(); }

  bool ended() const { return ended_; }

  // Whether the handshake has passed, so that this is the node's protocol.
  bool secured() const { return secured_; }

  // In printable ASCII, from a peer that has proved the record's key. It may come before the end.
  const std::optional<std::string>& name() const { return name_; }

  // Why it has ended without a name.
  const std::string& fault() const { return fault_; }

 protected:
  // Takes one message off `input`. Returns false if none is whole.
  virtual bool Step(StreamBuffer& input) = 0;
  virtual void SendDisconnect() {}

  void Send(ByteView bytes) { output_.Raw(bytes); }
  void NoteSecured() { secured_ = true; }
  void Learn(ByteView name) { name_ = Printable(AsText(name).substr(0, kMaxNameSize)); }
  void LearnFrom(const ClientNameProbe& inner) { name_ = inner.name_; }

  // End, for a Step to return.
  bool Stop(const std::string& cause = "") {
    End(cause);
    return false;
  }

 private:
  StreamBuffer input_;
  FieldWriter output_;
  size_t received_ = 0;
  bool secured_ = false;
  bool ended_ = false;
  std::optional<std::string> name_;
  std::string fault_;
};

enum class NameProtocol : uint8_t { kRlpx, kLibp2p };

// What the node's entries say that it speaks, the likelier first. Both, if they do not say.
std::vector<NameProtocol> NameProtocolsOf(const Record& record);

// The peer learns `identity`, and some clients store it. `random` outlives the probe.
std::unique_ptr<ClientNameProbe> BeginNameProbe(NameProtocol protocol, const Record& record,
                                                const crypto::PrivateKey& identity,
                                                crypto::Random& random);

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_IDENTIFY_NAME_PROBE_H_
