// Who may enter a node's table. Later releases add fields, so set them by name.

#ifndef KADGATE_GATE_H_
#define KADGATE_GATE_H_

#include <chrono>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "kadgate/record.h"

struct kadgate_auth_plugin;

namespace kadgate {

// A peer that is being admitted, or has been.
struct Applicant {
  Record record;
  Endpoint endpoint;
  std::map<std::string, std::string> principals;  // What it proved to be, by plug-in name.
};

// Runs on the node's loop. `answer` may be called at once or later, from any thread, and after the
// node has gone. Only its first call counts; none within 10 seconds refuses the peer.
using GateCallback = std::function<void(const Applicant&, std::function<void(bool admit)> answer)>;

enum class GatePolicy { kAny, kAll };

// With no specs and no callback, every live peer is admitted.
struct GateOptions {
  // Each is "NAME:key=value,...", as for --gate.
  std::vector<std::string> specs;

  // Whether a peer must pass one of `specs`, or each.
  GatePolicy policy = GatePolicy::kAny;

  // Has the last word on a peer that passed `specs`. It is asked again before a verdict expires,
  // and after a reload, when an answer that is still awaited no longer counts.
  GateCallback callback;

  // Tells other peers nothing but PONG, our record and the admission exchange.
  bool is_private = false;

  // How long a verdict lasts, unless the credential ends sooner. Table entries are examined again
  // before that.
  std::chrono::seconds verdict_lifetime = std::chrono::hours(1);

  // Plug-ins that are linked into the program. A NAME finds these before any shared object.
  std::vector<const kadgate_auth_plugin*> linked_plugins;
};

struct GateStatus {
  std::vector<Applicant> admitted;
  size_t in_progress = 0;

  // Since the start. Refusals are by plug-in name and reason; the name is "gate" for the callback
  // and for the node's own limits.
  uint64_t admissions = 0;
  std::map<std::pair<std::string, std::string>, uint64_t> refusals;
};

}  // namespace kadgate

#endif  // KADGATE_GATE_H_
