// ngtcp2, under the names that it has had since version 1. Debian 12 has 0.12.

#ifndef KADGATE_AUTH_PLUGINS_ED25519_QUIC_NGTCP2_H_
#define KADGATE_AUTH_PLUGINS_ED25519_QUIC_NGTCP2_H_

#include <ngtcp2/ngtcp2.h>
#include <ngtcp2/ngtcp2_crypto.h>
#include <ngtcp2/ngtcp2_crypto_gnutls.h>

#if NGTCP2_VERSION_NUM < 0x010000
using ngtcp2_ccerr = ngtcp2_connection_close_error;
#define ngtcp2_ccerr_default ngtcp2_connection_close_error_default
#define ngtcp2_ccerr_set_application_error ngtcp2_connection_close_error_set_application_error
#define ngtcp2_ccerr_set_liberr ngtcp2_connection_close_error_set_transport_error_liberr
#define ngtcp2_ccerr_set_tls_alert ngtcp2_connection_close_error_set_transport_error_tls_alert
#endif

namespace kadgate::auth::barrel {

// A server must say which connection ID the client first wrote to.
inline void SetOriginalId(ngtcp2_transport_params& parameters, const ngtcp2_cid& id) {
  parameters.original_dcid = id;
#if NGTCP2_VERSION_NUM >= 0x010000
  parameters.original_dcid_present = 1;
#endif
}

}  // namespace kadgate::auth::barrel

#endif  // KADGATE_AUTH_PLUGINS_ED25519_QUIC_NGTCP2_H_
