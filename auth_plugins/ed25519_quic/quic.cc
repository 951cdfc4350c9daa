#include "auth_plugins/ed25519_quic/quic.h"

#include <gnutls/gnutls.h>

#include <deque>
#include <set>
#include <utility>

#include "auth_plugins/ed25519_quic/ngtcp2.h"
#include "base/check.h"

namespace kadgate::auth::barrel {

struct Tls {
  Tls() = default;
  Tls(const Tls&) = delete;
  Tls& operator=(const Tls&) = delete;

  ~Tls() {
    if (server != nullptr) gnutls_certificate_free_credentials(server);
    if (client != nullptr) gnutls_certificate_free_credentials(client);
    gnutls_priority_deinit(priority);
  }

  gnutls_certificate_credentials_t server = nullptr;
  gnutls_certificate_credentials_t client = nullptr;
  gnutls_priority_t priority = nullptr;
  crypto::Hash certificate_hash{};
};

namespace {

constexpr std::string_view kAlpn = "erlang-dist";
constexpr char kPriority[] =
    "NORMAL:-VERS-ALL:+VERS-TLS1.3:-CIPHER-ALL:+AES-128-GCM:+AES-256-GCM:+CHACHA20-POLY1305:"
    "-GROUP-ALL:+GROUP-X25519:+GROUP-SECP256R1:%DISABLE_TLS13_COMPAT_MODE";

constexpr size_t kDatagramSize = 1200;  // What every QUIC path carries.
constexpr size_t kConnectionIdSize = 8;
constexpr uint64_t kBidirectionalStreams = 17;  // A real node hangs up if it gets fewer.
constexpr uint64_t kUnidirectionalStreams =
    3;  // Barrel needs one, and test clients for HTTP/3 three.
constexpr uint64_t kWindowBytes = 16 << 10;
constexpr ngtcp2_duration kIdleTimeout = 60 * NGTCP2_SECONDS;

// With the standard 333 ms, one lost packet takes a second of the three that the host waits.
constexpr ngtcp2_duration kInitialRtt = 150 * NGTCP2_MILLISECONDS;

gnutls_datum_t Datum(std::string_view text) {
  return {const_cast<uint8_t*>(AsBytes(text).data()), static_cast<unsigned>(text.size())};
}

ByteView View(const gnutls_datum_t& datum) { return {datum.data, datum.size}; }

class Ngtcp2 final : public Quic {
 public:
  // `initial` is the header of the client's first packet, or null for a client.
  Ngtcp2(std::shared_ptr<const Tls> tls, const Connection& link, const ngtcp2_pkt_hd* initial)
      : tls_(std::move(tls)), link_(link), client_(initial == nullptr) {
    // The host tells peers apart by address, so there is only ever one path.
    ngtcp2_sockaddr_in address{.sin_family = AF_INET};
    const auto* generic = reinterpret_cast<ngtcp2_sockaddr*>(&address);
    ngtcp2_path_storage_init(&path_, generic, sizeof address, generic, sizeof address, nullptr);
    StartQuic(initial);
    StartTls();
  }

  Ngtcp2(const Ngtcp2&) = delete;
  Ngtcp2& operator=(const Ngtcp2&) = delete;

  ~Ngtcp2() override {
    ngtcp2_conn_del(connection_);
    gnutls_deinit(session_);
  }

  std::vector<StreamData> Receive(ByteView datagram) override {
    if (ending_ || datagram.empty()) return {};
    credit_ += datagram.size();
    const ngtcp2_pkt_info info{};
    const int result = ngtcp2_conn_read_pkt(connection_, &path_.path, &info, datagram.data(),
                                            datagram.size(), Now());
    if (result != 0) Fail(result);
    if (!ending_ && !binding_ && ngtcp2_conn_get_handshake_completed(connection_) != 0) Secure();
    return binding_ ? std::exchange(received_, {}) : std::vector<StreamData>();
  }

  void Write(int64_t stream, ByteView bytes, bool fin) override {
    if (ending_) return;
    const bool ours = (stream % 2 == 0) == client_;
    if (ours && opened_.insert(stream).second) {
      int64_t id = -1;
      (stream & 2 ? ngtcp2_conn_open_uni_stream : ngtcp2_conn_open_bidi_stream)(connection_, &id,
                                                                                nullptr);
      if (id != stream) return End({"quic_error", "the peer grants no stream"});
    }
    writes_.push_back({stream, ToBytes(bytes), fin});
  }

  Instant Flush() override {
    if (!ending_ && ngtcp2_conn_get_expiry(connection_) <= Now()) {
      if (const int result = ngtcp2_conn_handle_expiry(connection_, Now())) Fail(result);
    }
    SendPackets();
    const ngtcp2_tstamp expiry = ngtcp2_conn_get_expiry(connection_);
    return ending_ || expiry == UINT64_MAX ? Instant::max() : Instant(expiry);
  }

  void Close() override { End({"closed", ""}); }

  const std::optional<crypto::Hash>& channel_binding() const override { return binding_; }
  const std::optional<Ending>& ending() const override { return ending_; }

 private:
  // ngtcp2 sends lost data again from these buffers.
  struct Pending {
    int64_t stream;
    Bytes bytes;
    bool fin;
    size_t sent = 0;
  };

  static Ngtcp2& Of(void* self) { return *static_cast<Ngtcp2*>(self); }

  ngtcp2_tstamp Now() const { return link_.host().Now().count(); }

  ngtcp2_cid NewConnectionId() const {
    ngtcp2_cid id{.datalen = kConnectionIdSize};
    link_.host().Fill({id.data, id.datalen});
    return id;
  }

  static ngtcp2_callbacks Callbacks() {
    ngtcp2_callbacks callbacks{};
    callbacks.client_initial = ngtcp2_crypto_client_initial_cb;
    callbacks.recv_client_initial = ngtcp2_crypto_recv_client_initial_cb;
    callbacks.recv_crypto_data = ngtcp2_crypto_recv_crypto_data_cb;
    callbacks.encrypt = ngtcp2_crypto_encrypt_cb;
    callbacks.decrypt = ngtcp2_crypto_decrypt_cb;
    callbacks.hp_mask = ngtcp2_crypto_hp_mask_cb;
    callbacks.recv_retry = ngtcp2_crypto_recv_retry_cb;
    callbacks.update_key = ngtcp2_crypto_update_key_cb;
    callbacks.delete_crypto_aead_ctx = ngtcp2_crypto_delete_crypto_aead_ctx_cb;
    callbacks.delete_crypto_cipher_ctx = ngtcp2_crypto_delete_crypto_cipher_ctx_cb;
    callbacks.get_path_challenge_data = ngtcp2_crypto_get_path_challenge_data_cb;
    callbacks.version_negotiation = ngtcp2_crypto_version_negotiation_cb;
    callbacks.rand = [](uint8_t* out, size_t size, const ngtcp2_rand_ctx* context) {
      Of(context->native_handle).link_.host().Fill({out, size});
    };
    callbacks.get_new_connection_id = [](ngtcp2_conn*, ngtcp2_cid* id, uint8_t* token, size_t,
                                         void* self) {
      *id = Of(self).NewConnectionId();
      Of(self).link_.host().Fill({token, NGTCP2_STATELESS_RESET_TOKENLEN});
      return 0;
    };
    callbacks.recv_stream_data = [](ngtcp2_conn* connection, uint32_t, int64_t stream, uint64_t,
                                    const uint8_t* data, size_t size, void* self, void*) {
      if (size > 0) Of(self).received_.push_back({stream, Bytes(data, data + size)});
      ngtcp2_conn_extend_max_offset(connection, size);
      return ngtcp2_conn_extend_max_stream_offset(connection, stream, size);
    };
    return callbacks;
  }

  void StartQuic(const ngtcp2_pkt_hd* initial) {
    ngtcp2_settings settings;
    ngtcp2_settings_default(&settings);
    settings.initial_ts = Now();
    settings.initial_rtt = kInitialRtt;
    settings.max_tx_udp_payload_size = kDatagramSize;
    settings.no_pmtud = 1;
    settings.rand_ctx.native_handle = this;

    ngtcp2_transport_params limits;
    ngtcp2_transport_params_default(&limits);
    limits.initial_max_streams_bidi = kBidirectionalStreams;
    limits.initial_max_streams_uni = kUnidirectionalStreams;
    limits.initial_max_stream_data_bidi_local = kWindowBytes;
    limits.initial_max_stream_data_bidi_remote = kWindowBytes;
    limits.initial_max_stream_data_uni = kWindowBytes;
    limits.initial_max_data = kWindowBytes;
    limits.max_idle_timeout = kIdleTimeout;
    limits.disable_active_migration = 1;

    const ngtcp2_callbacks callbacks = Callbacks();
    const ngtcp2_cid own = NewConnectionId();
    int result = 0;
    if (initial == nullptr) {
      const ngtcp2_cid peer = NewConnectionId();
      result = ngtcp2_conn_client_new(&connection_, &peer, &own, &path_.path, NGTCP2_PROTO_VER_V1,
                                      &callbacks, &settings, &limits, nullptr, this);
    } else {
      SetOriginalId(limits, initial->dcid);
      result = ngtcp2_conn_server_new(&connection_, &initial->scid, &own, &path_.path,
                                      NGTCP2_PROTO_VER_V1, &callbacks, &settings, &limits, nullptr,
                                      this);
    }
    base::Check(result == 0, "making a QUIC connection");
  }

  void StartTls() {
    const gnutls_datum_t alpn = Datum(kAlpn);
    const unsigned flags = GNUTLS_NO_TICKETS | GNUTLS_NO_END_OF_EARLY_DATA |
                           (client_ ? GNUTLS_CLIENT | GNUTLS_KEY_SHARE_TOP : GNUTLS_SERVER);
    base::Check(gnutls_init(&session_, flags) == 0 &&
                    gnutls_priority_set(session_, tls_->priority) == 0 &&
                    (client_ ? ngtcp2_crypto_gnutls_configure_client_session(session_)
                             : ngtcp2_crypto_gnutls_configure_server_session(session_)) == 0 &&
                    gnutls_credentials_set(session_, GNUTLS_CRD_CERTIFICATE,
                                           client_ ? tls_->client : tls_->server) == 0 &&
                    gnutls_alpn_set_protocols(session_, &alpn, 1, 0) == 0,
                "making a TLS session");
    reference_ = {[](ngtcp2_crypto_conn_ref* ref) { return Of(ref->user_data).connection_; }, this};
    gnutls_session_set_ptr(session_, &reference_);
    ngtcp2_conn_set_tls_native_handle(connection_, session_);
  }

  // Like Barrel, we complete TLS with no ALPN in common; unlike it, we go no further.
  void Secure() {
    gnutls_datum_t alpn{};
    if (gnutls_alpn_get_selected_protocol(session_, &alpn) != 0 || AsText(View(alpn)) != kAlpn) {
      return End({"wrong_alpn", "TLS is complete, but the peer does not speak erlang-dist"});
    }
    unsigned count = 0;
    const gnutls_datum_t* chain = gnutls_certificate_get_peers(session_, &count);
    if (client_ && count == 0) return End({"tls_error", "the server has no certificate"});
    binding_ = client_ ? crypto::Sha256({View(chain[0])}) : tls_->certificate_hash;
  }

  // QUIC lets a server send an unproven address three times what it got. We allow it no more than
  // it got, and QUIC takes the rest for lost.
  void Send(ByteView datagram) {
    if (!client_ && ngtcp2_conn_get_handshake_completed(connection_) == 0) {
      if (datagram.size() > credit_) return;
      credit_ -= datagram.size();
    }
    link_.Send(datagram);
  }

  void SendPackets() {
    ByteArray<kDatagramSize> packet;
    ngtcp2_pkt_info info{};
    const ngtcp2_tstamp now = Now();
    bool blocked = false;
    while (!ending_) {
      Pending* write = !blocked && next_write_ < writes_.size() ? &writes_[next_write_] : nullptr;
      ngtcp2_vec data{};
      uint32_t flags = NGTCP2_WRITE_STREAM_FLAG_MORE;
      if (write != nullptr) {
        data = {write->bytes.data() + write->sent, write->bytes.size() - write->sent};
        if (write->fin) flags |= NGTCP2_WRITE_STREAM_FLAG_FIN;
      }
      ngtcp2_ssize taken = -1;
      const ngtcp2_ssize size = ngtcp2_conn_writev_stream(
          connection_, nullptr, &info, packet.data(), packet.size(), &taken, flags,
          write != nullptr ? write->stream : -1, &data, data.len > 0 ? 1 : 0, now);
      if (write != nullptr && taken >= 0) {
        write->sent += taken;
        if (write->sent == write->bytes.size()) ++next_write_;
      }
      if (size == 0) return;
      if (size > 0) {
        Send({packet.data(), static_cast<size_t>(size)});
      } else if (size == NGTCP2_ERR_STREAM_DATA_BLOCKED) {
        blocked = true;
      } else if (size == NGTCP2_ERR_STREAM_SHUT_WR || size == NGTCP2_ERR_STREAM_NOT_FOUND) {
        ++next_write_;
      } else if (size != NGTCP2_ERR_WRITE_MORE) {
        Fail(size);
      }
    }
  }

  void End(Ending ending) {
    SendPackets();
    if (ending_) return;
    ending_ = std::move(ending);
    ngtcp2_ccerr error;
    ngtcp2_ccerr_default(&error);
    ngtcp2_ccerr_set_application_error(&error, 0, nullptr, 0);
    SendClose(error);
  }

  void Fail(int result) {
    ngtcp2_ccerr error;
    ngtcp2_ccerr_default(&error);
    if (result == NGTCP2_ERR_DRAINING) {
      ending_ = {"closed", ""};
    } else if (result == NGTCP2_ERR_IDLE_CLOSE || result == NGTCP2_ERR_HANDSHAKE_TIMEOUT) {
      ending_ = {"timeout", ""};
    } else if (result == NGTCP2_ERR_DROP_CONN || result == NGTCP2_ERR_RETRY) {
      ending_ = {"malformed", "not a QUIC connection"};
    } else if (result == NGTCP2_ERR_CRYPTO) {
      const uint8_t alert = ngtcp2_conn_get_tls_alert(connection_);
      ending_ = {"tls_error", "alert " + std::to_string(alert)};
      ngtcp2_ccerr_set_tls_alert(&error, alert, nullptr, 0);
      SendClose(error);
    } else {
      ending_ = {"quic_error", ngtcp2_strerror(result)};
      ngtcp2_ccerr_set_liberr(&error, result, nullptr, 0);
      SendClose(error);
    }
  }

  void SendClose(const ngtcp2_ccerr& error) {
    ByteArray<kDatagramSize> packet;
    ngtcp2_pkt_info info{};
    const ngtcp2_ssize size = ngtcp2_conn_write_connection_close(
        connection_, nullptr, &info, packet.data(), packet.size(), &error, Now());
    if (size > 0) Send({packet.data(), static_cast<size_t>(size)});
  }

  std::shared_ptr<const Tls> tls_;
  const Connection& link_;
  const bool client_;
  ngtcp2_path_storage path_{};
  ngtcp2_conn* connection_ = nullptr;
  gnutls_session_t session_ = nullptr;
  ngtcp2_crypto_conn_ref reference_{};

  std::set<int64_t> opened_;
  std::deque<Pending> writes_;
  size_t next_write_ = 0;
  size_t credit_ = 0;
  std::vector<StreamData> received_;
  std::optional<crypto::Hash> binding_;
  std::optional<Ending> ending_;
};

}  // namespace

absl::StatusOr<std::shared_ptr<const Tls>> MakeTls(const CertificatePem& pem) {
  auto tls = std::make_shared<Tls>();
  const gnutls_datum_t certificate = Datum(pem.certificate);
  const gnutls_datum_t key = Datum(pem.key);
  gnutls_datum_t der{};
  int result = gnutls_certificate_allocate_credentials(&tls->server);
  if (result >= 0) result = gnutls_certificate_allocate_credentials(&tls->client);
  if (result >= 0) result = gnutls_priority_init(&tls->priority, kPriority, nullptr);
  if (result >= 0) {
    result =
        gnutls_certificate_set_x509_key_mem(tls->server, &certificate, &key, GNUTLS_X509_FMT_PEM);
  }
  if (result >= 0) result = gnutls_certificate_get_crt_raw(tls->server, 0, 0, &der);
  if (result < 0) return absl::InvalidArgumentError(gnutls_strerror(result));
  tls->certificate_hash = crypto::Sha256({View(der)});
  return tls;
}

std::unique_ptr<Quic> Quic::Client(std::shared_ptr<const Tls> tls, const Connection& link) {
  return std::make_unique<Ngtcp2>(std::move(tls), link, nullptr);
}

std::unique_ptr<Quic> Quic::Server(std::shared_ptr<const Tls> tls, const Connection& link,
                                   ByteView first) {
  ngtcp2_pkt_hd header{};
  if (first.size() < kDatagramSize || ngtcp2_accept(&header, first.data(), first.size()) != 0 ||
      header.version != NGTCP2_PROTO_VER_V1) {
    return nullptr;
  }
  return std::make_unique<Ngtcp2>(std::move(tls), link, &header);
}

}  // namespace kadgate::auth::barrel
