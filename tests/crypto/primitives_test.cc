#include <openssl/evp.h>
#include <openssl/hmac.h>

#include "crypto/aes.h"
#include "crypto/keccak.h"
#include "crypto/secp256k1.h"
#include "tests/support/files.h"

namespace kadgate::crypto {
namespace {

Bytes Vector(const std::string& pointer) {
  return test::Hex(test::JsonAt(test::SharedPath("vectors/discv5.json"), pointer));
}

Bytes Counting(size_t size) {
  Bytes bytes(size);
  for (size_t i = 0; i < size; ++i) bytes[i] = static_cast<uint8_t>(i * 7 + size);
  return bytes;
}

TEST(Keccak, HashesNothingToEthereumsEmptyCodeHash) {
  EXPECT_EQ(ToHex(Keccak256({})),
            "c5d2460186f7233c927e7db2dcc703c0e500b653ca82273b7bfad8045d85a470");
}

TEST(Keccak, SpongeIsOpenSslsSha3AtEveryLength) {
  for (size_t size = 0; size < 420; ++size) {
    const Bytes input = Counting(size);
    Hash expected;
    EVP_Digest(input.data(), size, expected.data(), nullptr, EVP_sha3_256(), nullptr);
    const ByteView view(input);
    ASSERT_EQ(KeccakSponge({view.first(size / 3), view.subspan(size / 3)}, 0x06), expected) << size;
  }
}

TEST(Hmac, IsOpenSslsForShortAndLongKeys) {
  const Bytes data = Counting(100);
  for (int size = 1; size < 140; ++size) {
    const Bytes key = Counting(size);
    Hash expected;
    HMAC(EVP_sha256(), key.data(), size, data.data(), data.size(), expected.data(), nullptr);
    ASSERT_EQ(HmacSha256(key, {data}), expected) << size;
  }
}

TEST(Secp256k1, AgreesOnThePublishedSecret) {
  SKIP_WITHOUT_SHARED();
  EXPECT_EQ(ToBytes(PrivateKey::Parse(Vector("/ecdh/secret-key"))
                        ->Ecdh(*PublicKey::Parse(Vector("/ecdh/public-key")))),
            Vector("/ecdh/shared-secret"));
}

TEST(Secp256k1, SignatureHoldsForItsOwnHashOnly) {
  const PrivateKey key = *PrivateKey::Parse(Counting(32));
  const Hash hash = Sha256({Counting(1)});
  EXPECT_TRUE(key.public_key().Verify(hash, key.Sign(hash)));
  EXPECT_FALSE(key.public_key().Verify(Sha256({}), key.Sign(hash)));
  EXPECT_EQ(PublicKey::Recover(hash, key.SignRecoverable(hash))->Compressed(),
            key.public_key().Compressed());
  EXPECT_FALSE(PrivateKey::Parse(Bytes(32, 0)));
  EXPECT_FALSE(PrivateKey::Parse(Bytes(32, 0xff)));
}

TEST(AesGcm, SealsThePublishedVectorAndOpensOnlyThat) {
  SKIP_WITHOUT_SHARED();
  const auto key = ToArray<16>(Vector("/aes_gcm/encryption-key"));
  const auto nonce = ToArray<12>(Vector("/aes_gcm/nonce"));
  const Bytes associated = Vector("/aes_gcm/ad");
  const Bytes plaintext = Vector("/aes_gcm/pt");
  AesGcm gcm;
  Bytes sealed(plaintext.size() + kGcmTagSize);
  gcm.Seal(key, nonce, associated, plaintext, sealed.data());
  EXPECT_EQ(sealed, Vector("/aes_gcm/message-ciphertext"));

  Bytes opened(plaintext.size());
  EXPECT_FALSE(gcm.Open(key, nonce, {}, sealed, opened.data()));
  EXPECT_TRUE(gcm.Open(key, nonce, associated, sealed, opened.data()));
  EXPECT_EQ(opened, plaintext);
}

}  // namespace
}  // namespace kadgate::crypto
