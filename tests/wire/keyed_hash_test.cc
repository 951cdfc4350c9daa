#include "wire/keyed_hash.h"

#include "tests/support/files.h"

namespace kadgate::wire {
namespace {

TEST(KeyedHashTest, TellsApartWhatCollidesInMurmurHashUnderEverySeed) {
  EXPECT_NE(HashBytes(test::Hex("00000000000000000000000000000000")),
            HashBytes(test::Hex("0000bd199be5a78e0000bd199be5a78e")));
}

}  // namespace
}  // namespace kadgate::wire
