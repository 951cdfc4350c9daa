// The one piece of distribution traffic that we answer: the call behind net_adm:ping.

#ifndef KADGATE_AUTH_PLUGINS_ERLANG_PING_H_
#define KADGATE_AUTH_PLUGINS_ERLANG_PING_H_

#include <optional>

#include "kadgate/bytes.h"

namespace kadgate::auth::erlang {

// The reply to `packet` if it is an is_auth call to net_kernel. Both are without their length.
std::optional<Bytes> AnswerPing(ByteView packet);

}  // namespace kadgate::auth::erlang

#endif  // KADGATE_AUTH_PLUGINS_ERLANG_PING_H_
