// An admission plug-in in one file: members know a password. Build and use it with
//
//   cc -shared -fPIC -o password.so password.c -lcrypto
//   kadgate bootnode --gate ./password.so:file=./password,listen=0.0.0.0:0
//
// Its native handshake is a toy. Each side sends a nonce, then an HMAC of its role and both nonces.

#include <kadgate/plugin.h>
#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { kNonceSize = 16, kMacSize = 32, kMaxPassword = 256 };

typedef struct {
  const kadgate_auth_host* host;
  char path[4096];
  char password[kMaxPassword];
} Instance;

typedef struct {
  const Instance* instance;
  kadgate_auth_link link;
  uint8_t role;
  uint8_t nonce[kNonceSize];
  uint8_t input[kNonceSize + kMacSize];
  size_t received;
} Connection;

static bool Fail(kadgate_auth_sink error, const char* text) {
  error.write(error.context, (kadgate_auth_bytes){(const uint8_t*)text, strlen(text)});
  return false;
}

static void Mac(const Instance* self, kadgate_auth_bytes data, uint8_t* out) {
  HMAC(EVP_sha256(), self->password, (int)strlen(self->password), data.data, data.size, out, NULL);
}

// A statement begins with a letter, so it can never be mistaken for this input.
static void HandshakeMac(const Instance* self, uint8_t role, const uint8_t* senders_nonce,
                         const uint8_t* receivers_nonce, uint8_t* out) {
  uint8_t input[1 + 2 * kNonceSize] = {role};
  memcpy(input + 1, senders_nonce, kNonceSize);
  memcpy(input + 1 + kNonceSize, receivers_nonce, kNonceSize);
  Mac(self, (kadgate_auth_bytes){input, sizeof input}, out);
}

static bool Reload(void* instance, kadgate_auth_sink error) {
  Instance* self = instance;
  char line[kMaxPassword] = "";
  FILE* file = fopen(self->path, "r");
  if (file == NULL) return Fail(error, "cannot open the file that file=FILE names");
  if (fgets(line, sizeof line, file) != NULL) line[strcspn(line, "\r\n")] = '\0';
  fclose(file);
  if (line[0] == '\0') return Fail(error, "the password is empty");
  memcpy(self->password, line, sizeof line);
  return true;
}

static void* Create(const kadgate_auth_host* host, const kadgate_auth_option* options, size_t count,
                    kadgate_auth_sink error) {
  if (count != 1 || strcmp(options[0].key, "file") != 0) {
    Fail(error, "its one option is file=FILE");
    return NULL;
  }
  Instance* self = calloc(1, sizeof *self);
  if (self == NULL) return NULL;
  self->host = host;
  snprintf(self->path, sizeof self->path, "%s", options[0].value);
  if (Reload(self, error)) return self;
  free(self);
  return NULL;
}

static const char* Principal(void* instance) {
  (void)instance;
  return "member";
}

static void* Open(void* instance, const kadgate_auth_link_info* info) {
  const Instance* self = instance;
  Connection* connection = info->role == KADGATE_AUTH_LOCATOR ? NULL : malloc(sizeof *connection);
  if (connection == NULL) return NULL;
  *connection = (Connection){.instance = self, .link = info->link, .role = (uint8_t)info->role};
  const kadgate_auth_host* host = self->host;
  host->random(host->context, connection->nonce, kNonceSize);
  host->send(host->context, info->link, (kadgate_auth_bytes){connection->nonce, kNonceSize});
  return connection;
}

static void Receive(void* state, kadgate_auth_bytes bytes) {
  Connection* self = state;
  const kadgate_auth_host* host = self->instance->host;
  uint8_t mac[kMacSize];
  // A stream may arrive in any pieces.
  for (size_t i = 0; i < bytes.size && self->received < sizeof self->input; ++i) {
    self->input[self->received++] = bytes.data[i];
    if (self->received == kNonceSize) {
      HandshakeMac(self->instance, self->role, self->nonce, self->input, mac);
      host->send(host->context, self->link, (kadgate_auth_bytes){mac, sizeof mac});
    }
  }
  if (self->received < sizeof self->input) return;
  const uint8_t peer_role =
      self->role == KADGATE_AUTH_INITIATOR ? KADGATE_AUTH_ACCEPTOR : KADGATE_AUTH_INITIATOR;
  HandshakeMac(self->instance, peer_role, self->input, self->nonce, mac);
  if (CRYPTO_memcmp(mac, self->input + kNonceSize, sizeof mac) == 0) {
    host->pass(host->context, self->link, "member", (kadgate_auth_bytes){NULL, 0});
  } else {
    host->refuse(host->context, self->link, "wrong_password", "");
  }
  host->close(host->context, self->link);
}

static void Closed(void* connection, const char* reason) {
  (void)reason;
  free(connection);
}

static bool Prove(void* instance, const kadgate_auth_binding* binding, kadgate_auth_sink proof) {
  uint8_t mac[kMacSize];
  Mac(instance, binding->statement, mac);
  proof.write(proof.context, (kadgate_auth_bytes){mac, sizeof mac});
  return true;
}

static void Verify(void* instance, const kadgate_auth_binding* binding,
                   kadgate_auth_verdict* verdict) {
  uint8_t mac[kMacSize];
  Mac(instance, binding->statement, mac);
  verdict->passed =
      binding->proof.size == sizeof mac && CRYPTO_memcmp(mac, binding->proof.data, sizeof mac) == 0;
  snprintf(verdict->reason, sizeof verdict->reason, "wrong_password");
}

const kadgate_auth_plugin* kadgate_auth_plugin_entry(void) {
  static const kadgate_auth_plugin plugin = {
      .size = sizeof plugin,
      .abi_version = KADGATE_AUTH_ABI_VERSION,
      .transport = KADGATE_AUTH_STREAM,
      .name = "password",
      .record_key = "pw",
      .help = "Admits nodes that know a password\n  file=FILE  its first line is the password\n",
      .create = Create,
      .destroy = free,
      .reload = Reload,
      .principal = Principal,
      .open = Open,
      .receive = Receive,
      .closed = Closed,
      .prove = Prove,
      .screen = Verify,  // It needs no evidence, so it can run before the handshake too.
      .verify = Verify,
  };
  return &plugin;
}
