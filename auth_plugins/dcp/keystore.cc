#include "auth_plugins/dcp/keystore.h"

#include <openssl/crypto.h>
#include <openssl/evp.h>

#include "auth_plugins/dcp/json.h"
#include "base/files.h"
#include "crypto/aes.h"
#include "crypto/hash.h"
#include "crypto/keccak.h"
#include "crypto/key_file.h"

namespace kadgate::dcp {
namespace {

// About four times what geth and ethers ask for, so that a damaged file cannot stall start-up.
constexpr uint64_t kMaxScryptMemory = 1100 << 20;
constexpr uint64_t kMaxScryptWork = 1 << 23;  // n * r * p
constexpr uint64_t kMaxPbkdf2Rounds = 1 << 22;

using DerivedKey = ByteArray<32>;  // The AES key, then the MAC key.

absl::Status Bad(const std::string& problem) {
  return absl::InvalidArgumentError("not a usable V3 keystore: " + problem);
}

// Zero if `json` is not a number from 1 to `max`.
uint64_t Count(const Json& json, uint64_t max) {
  const double value = json.number().value_or(0);
  return value >= 1 && value <= static_cast<double>(max) ? static_cast<uint64_t>(value) : 0;
}

absl::Status Derive(const Json& sealed, std::string_view passphrase, DerivedKey& key) {
  const std::string& kdf = sealed["kdf"].string();
  const Json& params = sealed["kdfparams"];
  const auto salt = FromHex(params["salt"].string());
  if (!salt) return Bad("its salt is not hex");
  if (kdf == "scrypt") {
    const uint64_t n = Count(params["n"], kMaxScryptWork);
    const uint64_t r = Count(params["r"], kMaxScryptWork);
    const uint64_t p = Count(params["p"], kMaxScryptWork);
    if (n * r == 0 || p == 0 || p > kMaxScryptWork / (n * r) ||
        EVP_PBE_scrypt(passphrase.data(), passphrase.size(), salt->data(), salt->size(), n, r, p,
                       kMaxScryptMemory, key.data(), key.size()) != 1) {
      return Bad("its scrypt n, r and p are out of range (n*r*p at most 2^23, n below 2^(16r))");
    }
    return absl::OkStatus();
  }
  if (kdf != "pbkdf2") return Bad("its kdf is neither scrypt nor pbkdf2");
  if (params["prf"].string() != "hmac-sha256") return Bad("its prf is not hmac-sha256");
  const uint64_t rounds = Count(params["c"], kMaxPbkdf2Rounds);
  if (rounds == 0 ||
      PKCS5_PBKDF2_HMAC(passphrase.data(), passphrase.size(), salt->data(), salt->size(), rounds,
                        EVP_sha256(), key.size(), key.data()) != 1) {
    return Bad("its pbkdf2 count is out of range (at most 2^22)");
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> ReadPassphrase(const std::optional<std::string>& path) {
  if (!path) return "";
  const auto text = base::ReadTextFile(*path);
  if (!text.ok()) return text.status();
  return text->substr(0, text->find('\n'));
}

}  // namespace

absl::StatusOr<crypto::PrivateKey> DecryptKeystore(std::string_view json,
                                                   std::string_view passphrase) {
  const auto file = Json::Parse(json);
  if (!file.ok()) return Bad(std::string(file.status().message()));
  if ((*file)["version"].number() != 3) return Bad("its version is not 3");
  const Json& sealed =
      (*file)[(*file)["crypto"].kind() == Json::Kind::kObject ? "crypto" : "Crypto"];
  if (sealed["cipher"].string() != "aes-128-ctr") return Bad("its cipher is not aes-128-ctr");
  const auto iv = FromHex(sealed["cipherparams"]["iv"].string());
  const auto ciphertext = FromHex(sealed["ciphertext"].string());
  const auto mac = FromHex(sealed["mac"].string());
  ByteArray<32> secret{};
  if (!iv || iv->size() != 16 || !mac || mac->size() != 32 || !ciphertext ||
      ciphertext->size() > secret.size()) {
    return Bad("its iv, ciphertext or mac is damaged");
  }

  DerivedKey derived{};
  if (absl::Status status = Derive(sealed, passphrase, derived); !status.ok()) return status;
  const bool authentic =
      crypto::ConstantTimeEqual(crypto::Keccak256({ByteView(derived).last(16), *ciphertext}), *mac);
  crypto::AesCtr aes;
  aes.Start(ToArray<16>(derived), ToArray<16>(*iv));
  // Early versions of geth dropped a key's leading zeros.
  aes.Apply(*ciphertext, secret.data() + secret.size() - ciphertext->size());
  const auto key = crypto::PrivateKey::Parse(secret);
  OPENSSL_cleanse(secret.data(), secret.size());
  OPENSSL_cleanse(derived.data(), derived.size());

  if (!authentic) return absl::PermissionDeniedError("wrong passphrase");
  if (!key) return Bad("it holds no secp256k1 key");
  return *key;
}

absl::StatusOr<crypto::PrivateKey> KeystoreCache::Decrypt(std::string_view json,
                                                          std::string_view passphrase) {
  const crypto::Hash input = crypto::Sha256({crypto::Sha256({AsBytes(json)}), AsBytes(passphrase)});
  if (const std::lock_guard lock(mutex_); input == input_) return outcome_;
  auto outcome = DecryptKeystore(json, passphrase);
  const std::lock_guard lock(mutex_);
  input_ = input;
  outcome_ = outcome;
  return outcome;
}

absl::StatusOr<crypto::PrivateKey> ReadIdentity(const std::string& path,
                                                const std::optional<std::string>& passphrase_path,
                                                KeystoreCache* cache) {
  const auto passphrase = ReadPassphrase(passphrase_path);
  if (!passphrase.ok()) return passphrase.status();
  auto plain = crypto::ReadKeyFile(path);
  if (plain.ok()) return plain;
  const auto text = base::ReadTextFile(path);
  if (!text.ok() || text->find('{') == std::string::npos) return plain;

  auto key =
      cache != nullptr ? cache->Decrypt(*text, *passphrase) : DecryptKeystore(*text, *passphrase);
  if (key.ok()) return key;
  if (absl::IsPermissionDenied(key.status())) {
    return absl::InvalidArgumentError(
        passphrase_path ? path + ": the passphrase in " + *passphrase_path + " is wrong"
                        : path + ": the keystore has a passphrase: give passphrase-file");
  }
  return absl::InvalidArgumentError(path + ": " + std::string(key.status().message()));
}

}  // namespace kadgate::dcp
