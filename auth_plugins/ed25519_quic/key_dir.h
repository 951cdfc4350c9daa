// Barrel's files. The key folder holds node.key (the raw seed), node.pub and trusted/NAME.pub,
// beside which a NAME.second of ours may hold a further key; the certificate folder holds node.crt
// and node.key in PEM. Each is written atomically, with mode 0600.

#ifndef KADGATE_AUTH_PLUGINS_ED25519_QUIC_KEY_DIR_H_
#define KADGATE_AUTH_PLUGINS_ED25519_QUIC_KEY_DIR_H_

#include "auth_plugins/common/plugin.h"
#include "crypto/ed25519.h"

namespace kadgate::auth::barrel {

using PublicKey = crypto::Ed25519PublicKey;

// Barrel's rule for node names. Such a name is safe in a path.
bool IsName(std::string_view name);

// SHA-256 of the key, in hex.
std::string Fingerprint(const PublicKey& key);

struct CertificatePem {
  std::string certificate;
  std::string key;
};

class KeyDir {
 public:
  // From the options key-dir and cert-dir.
  static absl::StatusOr<KeyDir> FromOptions(Host host, const Options& options);

  const std::string& certificate_folder() const { return certificates_; }

  // Each of these makes what is missing; but with `create` false, not a new identity.
  absl::StatusOr<crypto::Ed25519Key> LoadIdentity(bool create) const;
  absl::StatusOr<CertificatePem> LoadCertificate() const;

  // Each copies the old files to a new folder under backups/, and returns that.
  absl::StatusOr<std::string> RotateIdentity() const;
  absl::StatusOr<std::string> RotateCertificate() const;

  // NotFound if the name has no pin. Pins are read when needed, so a change applies at once.
  absl::StatusOr<PublicKey> Pin(const std::string& name) const;
  absl::StatusOr<std::vector<std::string>> PinnedNames() const;

  // Never replaces a pin: AlreadyExists if the name has another key.
  absl::Status AddPin(const std::string& name, const PublicKey& key) const;

  // For the time in which a member changes its key. It counts only while the first is there.
  std::optional<PublicKey> SecondPin(const std::string& name) const;
  absl::Status AddSecondPin(const std::string& name, const PublicKey& key) const;

  // Both of the name's keys, or only the one given.
  absl::Status RemovePins(const std::string& name) const;
  absl::Status RemovePin(const std::string& name, const PublicKey& key) const;

 private:
  KeyDir(Host host, std::string keys, std::string certificates)
      : host_(host), keys_(std::move(keys)), certificates_(std::move(certificates)) {}

  absl::StatusOr<std::string> PinPath(const std::string& name) const;
  std::string SecondPath(const std::string& name) const {
    return keys_ + "/trusted/" + name + ".second";
  }
  absl::Status WriteIdentity() const;
  absl::Status WriteCertificate() const;
  absl::StatusOr<std::string> BackUp(const std::string& folder,
                                     std::initializer_list<const char*> files) const;

  Host host_;
  std::string keys_;
  std::string certificates_;
};

}  // namespace kadgate::auth::barrel

#endif  // KADGATE_AUTH_PLUGINS_ED25519_QUIC_KEY_DIR_H_
