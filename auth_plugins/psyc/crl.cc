#include "auth_plugins/psyc/crl.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include "auth_plugins/psyc/pem.h"

namespace kadgate::psyc {
namespace {

constexpr int kCrlNumberSize = 20;

template <typename T>
Bytes DerOf(int (*encode)(T*, uint8_t**), std::type_identity_t<T>* value) {
  Bytes der(std::max(0, encode(value, nullptr)));
  uint8_t* out = der.data();
  encode(value, &out);
  return der;
}

// Such a list would take the place of the whole one.
bool IsDelta(const X509_CRL* crl) { return X509_CRL_get_ext_by_NID(crl, NID_delta_crl, -1) >= 0; }

}  // namespace

Crl::Crl(X509_CRL* crl) : crl_(crl, X509_CRL_free) {}

absl::StatusOr<std::vector<Crl>> Crl::ParseAll(std::string_view raw) {
  std::vector<Crl> lists;
  const ByteView bytes = AsBytes(raw);
  const uint8_t* at = bytes.data();
  bool damaged = false;
  if (X509_CRL* der = raw.empty() ? nullptr : d2i_X509_CRL(nullptr, &at, bytes.size())) {
    lists.push_back(Crl(der));
    damaged = at != bytes.data() + bytes.size();
  } else if (const auto pem = AsPem(raw)) {
    const auto reader = Reader(*pem);
    while (X509_CRL* next = PEM_read_bio_X509_CRL(reader.get(), nullptr, NoPassphrase, nullptr)) {
      lists.push_back(Crl(next));
    }
    damaged = ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE;
  }
  ERR_clear_error();
  if (damaged) return absl::InvalidArgumentError("a CRL in it is damaged");
  if (lists.empty()) return absl::InvalidArgumentError("it holds no CRL in PEM or DER");
  if (std::ranges::any_of(lists, [](const Crl& list) { return IsDelta(list.crl_.get()); })) {
    return absl::InvalidArgumentError("a delta CRL is not read; give the complete one");
  }
  return lists;
}

bool Crl::IsSignedBy(X509* authority) const {
  const bool signed_by =
      X509_NAME_cmp(X509_CRL_get_issuer(crl_.get()), X509_get_subject_name(authority)) == 0 &&
      X509_check_ca(authority) != 0 && (X509_get_key_usage(authority) & KU_CRL_SIGN) != 0 &&
      X509_CRL_verify(crl_.get(), X509_get0_pubkey(authority)) == 1;
  ERR_clear_error();
  return signed_by;
}

X509* Crl::SignerIn(const Chain& candidates) const {
  for (const auto& candidate : candidates.certificates()) {
    if (IsSignedBy(candidate.get())) return candidate.get();
  }
  return nullptr;
}

bool Crl::Revokes(const Chain& chain, const Chain& authorities) const {
  for (const auto& certificate : chain.certificates()) {
    X509_REVOKED* entry = nullptr;
    if (X509_CRL_get0_by_cert(crl_.get(), &entry, certificate.get()) != 1) continue;
    // Two authorities may have one name, as when one replaces the other.
    for (X509* signer : {SignerIn(chain), SignerIn(authorities)}) {
      const bool issuer =
          signer != nullptr && X509_verify(certificate.get(), X509_get0_pubkey(signer)) == 1;
      ERR_clear_error();
      if (issuer) return true;
    }
  }
  return false;
}

// With the part of its certificates that a list covers, since an authority may keep several.
crypto::Hash Crl::SeriesOf(X509* signer) const {
  const int scope = X509_CRL_get_ext_by_NID(crl_.get(), NID_issuing_distribution_point, -1);
  return crypto::Sha256(
      {DerOf(i2d_X509_PUBKEY, X509_get_X509_PUBKEY(signer)),
       DerOf(i2d_X509_NAME, X509_CRL_get_issuer(crl_.get())),
       scope < 0 ? Bytes() : DerOf(i2d_X509_EXTENSION, X509_CRL_get_ext(crl_.get(), scope))});
}

// The CRL number, then the time, then for lists of one second the number of entries.
ByteArray<32> Crl::Rank() const {
  ByteArray<32> rank{};
  const Owned<ASN1_INTEGER> number(static_cast<ASN1_INTEGER*>(X509_CRL_get_ext_d2i(
                                       crl_.get(), NID_crl_number, nullptr, nullptr)),
                                   ASN1_INTEGER_free);
  if (number && number->length <= kCrlNumberSize) {
    std::copy_n(number->data, number->length, rank.begin() + kCrlNumberSize - number->length);
  }
  StoreBigEndian(std::max<int64_t>(0, issued()), std::span(rank).subspan(kCrlNumberSize, 8));
  StoreBigEndian(std::max(0, sk_X509_REVOKED_num(X509_CRL_get_REVOKED(crl_.get()))),
                 std::span(rank).last(4));
  ERR_clear_error();
  return rank;
}

int64_t Crl::issued() const { return UnixTime(X509_CRL_get0_lastUpdate(crl_.get())); }

Bytes Crl::ToDer() const { return DerOf(i2d_X509_CRL, crl_.get()); }

}  // namespace kadgate::psyc
