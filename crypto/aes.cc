#include "crypto/aes.h"

namespace kadgate::crypto {

void AesGcm::Seal(const AesKey& key, const GcmNonce& nonce, ByteView associated, ByteView plaintext,
                  uint8_t* out) {
  cipher_.Start(key, nonce, true);
  cipher_.Update(associated, nullptr);
  cipher_.Update(plaintext, out);
  cipher_.FinishSealing({out + plaintext.size(), kGcmTagSize});
}

std::optional<ByteView> AesGcm::Open(const AesKey& key, const GcmNonce& nonce, ByteView associated,
                                     ByteView sealed, uint8_t* out) {
  if (sealed.size() < kGcmTagSize) return std::nullopt;
  const ByteView ciphertext = sealed.first(sealed.size() - kGcmTagSize);
  auto tag = ToArray<kGcmTagSize>(sealed.last(kGcmTagSize));
  cipher_.Start(key, nonce, false);
  cipher_.Update(associated, nullptr);
  cipher_.Update(ciphertext, out);
  if (!cipher_.FinishOpening(tag)) return std::nullopt;
  return ByteView(out, ciphertext.size());
}

}  // namespace kadgate::crypto
