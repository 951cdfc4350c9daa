#include <gtest/gtest.h>

#include "base/backoff.h"
#include "base/token_bucket.h"

namespace kadgate::base {
namespace {

using namespace std::chrono_literals;

constexpr TokenBucket::Time kStart(1h);

TEST(TokenBucket, LetsABurstThroughAndThenKeepsTheRate) {
  TokenBucket bucket;
  int taken = 0;
  while (taken < 100 && bucket.Take(kStart, 10ms, 30ms)) ++taken;
  EXPECT_EQ(taken, 4);
  EXPECT_EQ(bucket.NextOpening(30ms), kStart + 10ms);
  for (auto now = kStart; now <= kStart + 1s; now += 1ms) taken += bucket.Take(now, 10ms, 30ms);
  EXPECT_EQ(taken, 104);
}

TEST(TokenBucket, KeepsARateWhoseGapIsNoWholeMicrosecond) {
  TokenBucket bucket;
  int taken = 0;
  for (auto now = kStart; now < kStart + 3ms; now += 1us) taken += bucket.Take(now, 1500ns, 1us);
  EXPECT_NEAR(taken, 2000, 1);
}

TEST(TokenBucket, ADebtIsPaidOffUnlessItIsForgiven) {
  TokenBucket bucket;
  bucket.Spend(kStart, 1min);
  EXPECT_FALSE(bucket.HasRoom(kStart + 58s, 1s));
  EXPECT_TRUE(bucket.HasRoom(kStart + 59s, 1s));
  bucket.SpendAtMostUntil(kStart + 5s);
  EXPECT_EQ(bucket.spent_until(), kStart + 5s);
}

TEST(Backoff, GrowsToItsLimitAndStartsOverAfterAReset) {
  constexpr Backoff::Rule kRule = {1s, 20s, 3};
  Backoff backoff;
  int pauses = 0;
  for (const Backoff::Duration expected : {1s, 3s, 9s, 20s, 20s}) {
    EXPECT_EQ(backoff.Next(kRule), expected);
    EXPECT_EQ(kRule.After(pauses++), expected);
  }
  backoff.Reset();
  EXPECT_EQ(backoff.Next(kRule), 1s);
  EXPECT_EQ(kRule.After(INT32_MAX), 20s);
  EXPECT_EQ((Backoff::Rule{5s, 2s}.After(0)), 2s);
}

}  // namespace
}  // namespace kadgate::base
