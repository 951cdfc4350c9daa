// All the distribution traffic that we take part in: two calls to net_kernel.

#ifndef KADGATE_AUTH_PLUGINS_ERLANG_PING_H_
#define KADGATE_AUTH_PLUGINS_ERLANG_PING_H_

#include <optional>
#include <string_view>

#include "kadgate/bytes.h"

namespace kadgate::auth::erlang {

inline constexpr size_t kMaxPacketSize = 16
                                         << 10;  // A ping is under 1 KiB, with the longest names.

// Asks the peer to end its connection with us, the node `name`. It is without its length.
Bytes AskToDisconnect(std::string_view name, uint32_t creation);

// The reply to `packet` if it is the is_auth call behind net_adm:ping. Both are without their
// length.
std::optional<Bytes> AnswerPing(ByteView packet);

}  // namespace kadgate::auth::erlang

#endif  // KADGATE_AUTH_PLUGINS_ERLANG_PING_H_
