// The key under which --identify calls.

#ifndef KADGATE_TOOLS_SURVEY_IDENTIFY_KEY_H_
#define KADGATE_TOOLS_SURVEY_IDENTIFY_KEY_H_

#include "crypto/secp256k1.h"

namespace kadgate::tools {

// It lasts, because Prysm refuses every peer at an IP that has shown it more than five IDs. It is
// never a discovery key: `--key` may be that of the operator's own client, and a ban by Lighthouse
// holds in discovery too. Where the shared folder cannot keep it, it is derived from the machine's
// ID, with a warning.
crypto::PrivateKey LoadIdentifyKey();

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_SURVEY_IDENTIFY_KEY_H_
