#include "crypto/ed25519.h"

#include "tests/support/files.h"

namespace kadgate::test {
namespace {

// RFC 8032, section 7.1, test 2.
TEST(Ed25519, MatchesThePublishedVectorAndRefusesAChange) {
  const crypto::Ed25519Key key(
      ToArray<32>(Hex("4ccd089b28ff96da9db6c346ec114e0f5b8a319f35aba624da8cf6ed4fb8a6fb")));
  EXPECT_EQ(ToHex(key.public_key()),
            "3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c");
  const crypto::Ed25519Signature signature = key.Sign(Hex("72"));
  EXPECT_EQ(ToHex(signature),
            "92a009a9f0d4cab8720e820b5f642540a2b27b5416503f8fb3762223ebdb69da"
            "085ac1e43e15996e458f3613d0f11d8c387b2eaeb4302aeeb00d291612bb0c00");
  EXPECT_TRUE(crypto::Ed25519Verify(key.public_key(), Hex("72"), signature));
  EXPECT_FALSE(crypto::Ed25519Verify(key.public_key(), Hex("73"), signature));
  EXPECT_FALSE(crypto::Ed25519Verify(key.public_key(), Hex("72"), ByteView(signature).first(63)));
}

}  // namespace
}  // namespace kadgate::test
