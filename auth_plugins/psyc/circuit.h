// A PSYC circuit in either role, above TCP or TLS: the greeting, and the authorization of hosts.

#ifndef KADGATE_AUTH_PLUGINS_PSYC_CIRCUIT_H_
#define KADGATE_AUTH_PLUGINS_PSYC_CIRCUIT_H_

#include <deque>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "auth_plugins/psyc/packet.h"
#include "auth_plugins/psyc/uniform.h"

namespace kadgate::psyc {

// On one circuit. Without TLS, each can cost DNS queries.
inline constexpr int kMaxAuthorizations = 16;

// What a circuit needs from its connection. Host names are canonical.
class CircuitHost {
 public:
  virtual ~CircuitHost() = default;

  virtual void Write(std::string_view bytes) = 0;

  virtual bool HostedHere(const std::string& host) const = 0;
  virtual bool Allows(const std::string& host) const = 0;

  // Under TLS: whether the peer's certificate has the name.
  virtual bool Certified(const std::string& host) const = 0;

  // What to try when the peer has refused our cipher. Empty if nothing would help.
  virtual std::string CipherHint() const = 0;

  // Without TLS: finds whether DNS gives the peer's address, and then calls Circuit::Resolved(),
  // perhaps at once. One at a time.
  virtual void Lookup(const Uniform& uniform) = 0;

  // Verdicts on the peer: an acceptor's on each request, an initiator's on its own.
  virtual void Authorized(const std::string& host) = 0;
  virtual void Refused(const char* reason, const std::string& detail) = 0;

  // The circuit will write no more.
  virtual void End() = 0;
};

class Circuit {
 public:
  enum class Role { kInitiator, kAcceptor };

  // An initiator greets at once.
  Circuit(Role role, bool encrypted, CircuitHost& host);

  // Checks that the peer is `target`, then asks it to authorize us as `source`. One at a time.
  void Request(const Uniform& source, const Uniform& target, const std::string& tag);

  void Receive(std::string_view bytes);
  void Resolved(bool matches, const std::string& detail);

  // Sends a fatal error, refuses the peer and ends.
  void Fail(const char* method, const char* reason, const std::string& detail);

 private:
  // The peer's claim to be `uniform`, and the request that waits on it.
  struct Claim {
    Uniform uniform;
    std::string host;
    Packet request;
    bool ours = false;
  };

  bool CatchOldError(std::string_view bytes);
  void OnError(const std::string& method, const std::string& text);
  void OnPacket(const Packet& packet);
  void OnRequest(const Packet& request);
  void OnReply(const Packet& reply);
  void CheckClaims();
  void Settle(const char* reason, const std::string& detail);
  void Reply(const Packet& request, const char* method, const std::string& text = "");
  void Decline(const Packet& request, const char* method, const char* reason,
               const std::string& detail);
  void Write(const Packet& packet);
  void End();

  const Role role_;
  const bool encrypted_;
  CircuitHost& host_;
  Parser parser_;
  std::string opening_;  // The first bytes received.
  std::deque<Claim> claims_;
  std::optional<Claim> asked_;      // Our request, from when it is sent until its reply.
  std::set<std::string> verified_;  // The hosts that the peer has proved on this circuit.
  int requests_ = 0;
  bool greeted_ = false;
  bool looking_up_ = false;
  bool ended_ = false;
};

}  // namespace kadgate::psyc

#endif  // KADGATE_AUTH_PLUGINS_PSYC_CIRCUIT_H_
