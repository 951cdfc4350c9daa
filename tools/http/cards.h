// The cards of the status page. Those that do not apply to a node are left out.

#ifndef KADGATE_TOOLS_HTTP_CARDS_H_
#define KADGATE_TOOLS_HTTP_CARDS_H_

#include "tools/http/markup.h"
#include "tools/http/snapshot.h"

namespace kadgate::tools::http {

// The chain's forks, the records and URLs to hand out, and the node's addresses.
Html NodeCards(const Snapshot& node);

// Who is in the pool and in each routing table.
Html PeerCards(const Snapshot& node);

// The gate, the traffic and the topics.
Html ActivityCards(const Snapshot& node);

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_CARDS_H_
