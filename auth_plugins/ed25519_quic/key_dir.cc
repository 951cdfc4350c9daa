#include "auth_plugins/ed25519_quic/key_dir.h"

#include <fcntl.h>
#include <openssl/pem.h>
#include <openssl/x509.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>
#include <ctime>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "base/check.h"
#include "base/files.h"
#include "crypto/hash.h"

namespace kadgate::auth::barrel {
namespace {

namespace fs = std::filesystem;
using base::IfExists;
using base::WriteFileAtomically;

constexpr int64_t kCertificateSeconds = int64_t{365} * 24 * 3600;  // As Barrel. Nobody checks it.

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

bool IsNamePart(std::string_view part) {
  return !part.empty() && part[0] != '.' && part[0] != '-' && std::ranges::all_of(part, [](char c) {
    return absl::ascii_isalnum(c) || c == '_' || c == '.' || c == '-';
  });
}

absl::Status Failure(const char* verb, const std::string& path, int error) {
  return absl::FailedPreconditionError(
      absl::StrCat("cannot ", verb, " ", path, ": ", std::strerror(error)));
}

absl::Status MakeFolder(const std::string& path) {
  std::error_code error;
  if (fs::create_directories(path, error)) fs::permissions(path, fs::perms::owner_all, error);
  return error ? Failure("create", path, error.value()) : absl::OkStatus();
}

// Keeps other processes from seeing half of a new pair of files. A folder that cannot be made or
// locked is reported by whatever then reads or writes in it.
class FolderLock {
 public:
  explicit FolderLock(const std::string& path) {
    MakeFolder(path).IgnoreError();
    fd_ = open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd_ >= 0) flock(fd_, LOCK_EX);
  }
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;

  ~FolderLock() {
    if (fd_ >= 0) close(fd_);
  }

 private:
  int fd_;
};

absl::StatusOr<ByteArray<32>> ReadRawKey(const std::string& path) {
  const auto raw = base::ReadFile(path, 4096);
  if (!raw.ok()) return raw.status();
  if (raw->size() == 32) return ToArray<32>(AsBytes(*raw));
  return absl::DataLossError(
      absl::StrCat(path, " has ", raw->size(), " bytes, and a key file holds 32 raw bytes"));
}

template <typename Write>
std::string ToPem(const Write& write) {
  const Owned<BIO> memory(BIO_new(BIO_s_secmem()), BIO_free_all);
  base::Check(memory && write(memory.get()) == 1, "writing PEM");
  char* data = nullptr;
  const auto size = BIO_get_mem_data(memory.get(), &data);
  return {data, static_cast<size_t>(size)};
}

// Self-signed ECDSA P-256, as Barrel's is.
CertificatePem NewCertificate(const Host& host) {
  const Owned<EVP_PKEY> key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"), EVP_PKEY_free);
  const Owned<X509> owner(X509_new(), X509_free);
  X509* certificate = owner.get();
  base::Check(key && owner, "making a certificate");
  X509_NAME* name = X509_get_subject_name(certificate);
  const ByteView common_name = AsBytes("kadgate");
  const time_t now = host.WallMs() / 1000;
  base::Check(
      X509_set_version(certificate, X509_VERSION_3) == 1 &&
          ASN1_INTEGER_set_uint64(X509_get_serialNumber(certificate),
                                  LoadBigEndian(host.Random<8>()) | 1) == 1 &&
          ASN1_TIME_set(X509_getm_notBefore(certificate), now) != nullptr &&
          ASN1_TIME_set(X509_getm_notAfter(certificate), now + kCertificateSeconds) != nullptr &&
          X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, common_name.data(),
                                     common_name.size(), -1, 0) == 1 &&
          X509_set_issuer_name(certificate, name) == 1 &&
          X509_set_pubkey(certificate, key.get()) == 1 &&
          X509_sign(certificate, key.get(), EVP_sha256()) > 0,
      "signing a certificate");
  return {ToPem([&](BIO* out) { return PEM_write_bio_X509(out, certificate); }),
          ToPem([&](BIO* out) {
            return PEM_write_bio_PrivateKey(out, key.get(), nullptr, nullptr, 0, nullptr, nullptr);
          })};
}

}  // namespace

bool IsName(std::string_view name) {
  const size_t at = name.find('@');
  return name.size() <= 255 && at != std::string_view::npos && IsNamePart(name.substr(0, at)) &&
         IsNamePart(name.substr(at + 1));
}

std::string Fingerprint(const PublicKey& key) { return ToHex(crypto::Sha256({key})); }

absl::StatusOr<KeyDir> KeyDir::FromOptions(Host host, const Options& options) {
  const auto keys = options.Require("key-dir", "DIR");
  if (!keys.ok()) return keys.status();
  const std::string certificates = options.Get("cert-dir").value_or(*keys + "/quic");
  std::error_code ignored;
  if (fs::weakly_canonical(fs::absolute(*keys + "/"), ignored) / "" ==
      fs::weakly_canonical(fs::absolute(certificates + "/"), ignored) / "") {
    return absl::InvalidArgumentError("cert-dir cannot be key-dir, since each has a node.key");
  }
  return KeyDir(host, *keys, certificates);
}

absl::StatusOr<crypto::Ed25519Key> KeyDir::LoadIdentity(bool create) const {
  const FolderLock lock(keys_);
  const auto public_key = ReadRawKey(keys_ + "/node.pub");
  auto seed = ReadRawKey(keys_ + "/node.key");
  if (create && absl::IsNotFound(seed.status()) && absl::IsNotFound(public_key.status())) {
    if (absl::Status status = WriteIdentity(); !status.ok()) return status;
    seed = ReadRawKey(keys_ + "/node.key");
  }
  if (!seed.ok()) return seed.status();
  crypto::Ed25519Key key(*seed);
  if (absl::IsNotFound(public_key.status())) {
    // Only Barrel and the operator need this file, so a read-only folder may go without.
    WriteFileAtomically(keys_ + "/node.pub", AsText(key.public_key()), IfExists::kFail)
        .IgnoreError();
    return key;
  }
  if (!public_key.ok()) return public_key.status();
  if (*public_key == key.public_key()) return key;
  return absl::DataLossError("keypair_mismatch: " + keys_ +
                             "/node.pub does not belong to node.key; restore the right pair, or "
                             "delete node.pub to keep node.key");
}

absl::StatusOr<CertificatePem> KeyDir::LoadCertificate() const {
  const FolderLock lock(certificates_);
  auto certificate = base::ReadTextFile(certificates_ + "/node.crt");
  auto key = base::ReadTextFile(certificates_ + "/node.key");
  if (absl::IsNotFound(certificate.status()) && absl::IsNotFound(key.status())) {
    if (absl::Status status = WriteCertificate(); !status.ok()) return status;
    certificate = base::ReadTextFile(certificates_ + "/node.crt");
    key = base::ReadTextFile(certificates_ + "/node.key");
  }
  if (certificate.ok() && key.ok()) return CertificatePem{*certificate, *key};
  return absl::FailedPreconditionError(
      absl::StrCat((key.ok() ? certificate : key).status().message(),
                   "; the command \"rotate certificate\" makes a new pair"));
}

absl::StatusOr<std::string> KeyDir::RotateIdentity() const {
  const FolderLock lock(keys_);
  auto backup = BackUp(keys_, {"node.key", "node.pub"});
  if (!backup.ok()) return backup;
  if (absl::Status status = WriteIdentity(); !status.ok()) return status;
  return backup;
}

absl::StatusOr<std::string> KeyDir::RotateCertificate() const {
  const FolderLock lock(certificates_);
  auto backup = BackUp(certificates_, {"node.key", "node.crt"});
  if (!backup.ok()) return backup;
  if (absl::Status status = WriteCertificate(); !status.ok()) return status;
  return backup;
}

absl::Status KeyDir::WriteIdentity() const {
  const crypto::Ed25519Seed seed = host_.Random<32>();
  absl::Status status = MakeFolder(keys_);
  if (status.ok()) status = WriteFileAtomically(keys_ + "/node.key", AsText(seed));
  if (!status.ok()) return status;
  return WriteFileAtomically(keys_ + "/node.pub", AsText(crypto::Ed25519Key(seed).public_key()));
}

absl::Status KeyDir::WriteCertificate() const {
  const CertificatePem pem = NewCertificate(host_);
  absl::Status status = MakeFolder(certificates_);
  if (status.ok()) status = WriteFileAtomically(certificates_ + "/node.key", pem.key);
  if (status.ok()) status = WriteFileAtomically(certificates_ + "/node.crt", pem.certificate);
  return status;
}

absl::StatusOr<std::string> KeyDir::BackUp(const std::string& folder,
                                           std::initializer_list<const char*> files) const {
  if (absl::Status status = MakeFolder(folder + "/backups"); !status.ok()) return status;
  const time_t now = host_.WallMs() / 1000;
  tm utc{};
  std::array<char, 32> stamp{};
  std::strftime(stamp.data(), stamp.size(), "%Y%m%dT%H%M%SZ", gmtime_r(&now, &utc));
  const std::string base = folder + "/backups/" + stamp.data();
  std::string backup = base;
  for (int suffix = 2; mkdir(backup.c_str(), 0700) != 0; ++suffix) {
    if (errno != EEXIST) return Failure("create", backup, errno);
    backup = absl::StrCat(base, "-", suffix);
  }
  for (const char* file : files) {
    const auto content = base::ReadFile(folder + "/" + file);
    if (absl::IsNotFound(content.status())) continue;
    if (!content.ok()) return content.status();
    const absl::Status status = WriteFileAtomically(backup + "/" + file, *content);
    if (!status.ok()) return status;
  }
  return backup;
}

absl::StatusOr<std::string> KeyDir::PinPath(const std::string& name) const {
  if (IsName(name)) return keys_ + "/trusted/" + name + ".pub";
  return absl::InvalidArgumentError("\"" + Printable(name) + "\" is not NAME@HOST");
}

absl::StatusOr<PublicKey> KeyDir::Pin(const std::string& name) const {
  const auto path = PinPath(name);
  if (!path.ok()) return path.status();
  return ReadRawKey(*path);
}

absl::StatusOr<std::vector<std::string>> KeyDir::PinnedNames() const {
  std::vector<std::string> names;
  std::error_code error;
  for (fs::directory_iterator file(keys_ + "/trusted", error), end; file != end;
       file.increment(error)) {
    const std::string name = file->path().stem();
    if (file->path().extension() == ".pub" && IsName(name)) names.push_back(name);
  }
  if (error && error.value() != ENOENT) return Failure("list", keys_ + "/trusted", error.value());
  std::ranges::sort(names);
  return names;
}

absl::Status KeyDir::AddPin(const std::string& name, const PublicKey& key) const {
  const auto path = PinPath(name);
  if (!path.ok()) return path.status();
  absl::Status status = MakeFolder(keys_);
  if (status.ok()) status = MakeFolder(keys_ + "/trusted");
  // One that was left behind when the first was deleted must not come back into force.
  if (absl::IsNotFound(Pin(name).status())) unlink(SecondPath(name).c_str());
  if (status.ok()) status = WriteFileAtomically(*path, AsText(key), IfExists::kFail);
  if (!absl::IsAlreadyExists(status)) return status;
  if (const auto pinned = Pin(name); pinned.ok() && *pinned == key) return absl::OkStatus();
  return absl::AlreadyExistsError(
      name + " is pinned to another key; remove that pin first, or use \"pin also\" for both");
}

std::optional<PublicKey> KeyDir::SecondPin(const std::string& name) const {
  if (!Pin(name).ok()) return std::nullopt;
  const auto key = ReadRawKey(SecondPath(name));
  return key.ok() ? std::optional(*key) : std::nullopt;
}

absl::Status KeyDir::AddSecondPin(const std::string& name, const PublicKey& key) const {
  const auto first = Pin(name);
  if (absl::IsNotFound(first.status()))
    return absl::NotFoundError(name + " is not pinned; use \"pin add\"");
  if (!first.ok()) return first.status();
  if (*first == key || SecondPin(name) == key) return absl::OkStatus();
  absl::Status status = WriteFileAtomically(SecondPath(name), AsText(key), IfExists::kFail);
  if (!absl::IsAlreadyExists(status)) return status;
  return absl::AlreadyExistsError(name + " has two pins already; remove one first");
}

absl::Status KeyDir::RemovePins(const std::string& name) const {
  const auto path = PinPath(name);
  if (!path.ok()) return path.status();
  if (unlink(path->c_str()) != 0) {
    return errno == ENOENT ? absl::NotFoundError(name + " is not pinned")
                           : Failure("remove", *path, errno);
  }
  unlink(SecondPath(name).c_str());
  return absl::OkStatus();
}

absl::Status KeyDir::RemovePin(const std::string& name, const PublicKey& key) const {
  const auto path = PinPath(name);
  if (!path.ok()) return path.status();
  const std::optional<PublicKey> second = SecondPin(name);
  const auto first = Pin(name);
  if (second != key && (!first.ok() || *first != key))
    return absl::NotFoundError(name + " is not pinned to that key");
  if (!second) return RemovePins(name);
  const std::string second_path = SecondPath(name);
  const int result =
      second == key ? unlink(second_path.c_str()) : std::rename(second_path.c_str(), path->c_str());
  return result == 0 ? absl::OkStatus() : Failure("remove", second_path, errno);
}

}  // namespace kadgate::auth::barrel
