// Who gets an ad, and when: the tables and tickets alone, with no network.

#include <gtest/gtest.h>

#include "bench/sim/network.h"
#include "topics/radius/topic_table.h"
#include "topics/topdisc/ad_cache.h"

namespace kadgate::topics {
namespace {

using namespace std::chrono_literals;
using radius::TopicTable;
using topdisc::AdCache;

IpAddress Ip(const char* text) { return *IpAddress::Parse(text); }

Topic Numbered(size_t number) {
  Topic topic;
  StoreBigEndian(number, topic.bytes);
  return topic;
}

class Applicants : public testing::Test {
 protected:
  Contact Sign(const crypto::PrivateKey& key, const IpAddress& ip, uint64_t seq) {
    wire::RecordEntries entries;
    wire::SetEndpoint(entries, {ip, 9000});
    return {*wire::SignRecord(key, seq, entries), {ip, 9000}};
  }

  // On a LAN unless told otherwise, where addresses are not held against anyone.
  Application New(size_t topic = 0, const IpAddress& ip = Ip("10.0.0.1")) {
    last_key = crypto::PrivateKey::Generate(random);
    return {Numbered(topic), Sign(*last_key, ip, 1), ip};
  }

  static Application With(Application application, const Bytes& ticket) {
    application.ticket = ticket;
    return application;
  }

  static Application For(Application application, size_t topic) {
    application.topic = Numbered(topic);
    return application;
  }

  sim::VirtualClock clock;
  sim::SeededRandom random{1};
  std::optional<crypto::PrivateKey> last_key;
};

using Ads = Applicants;

TEST_F(Ads, TheTableAgreesWithAPlainListThroughRandomChanges) {
  std::vector<Contact> providers;
  while (providers.size() < 12) providers.push_back(New().provider);
  AdTable table;
  std::vector<std::pair<Topic, NodeId>> model;
  for (int step = 0; step < 3000; ++step) {
    const Topic topic = Numbered(random.Below(step % 600 < 300 ? 6 : 1));
    const Contact& provider = providers[random.Below(providers.size())];
    const Ad* ad = step % 600 < 500 ? table.Find(topic, provider.id()) : table.Oldest();
    if (ad != nullptr) {
      ASSERT_EQ(std::erase(model, std::pair(ad->topic(), ad->node())), 1);
      table.Remove(*ad);
    } else {
      table.Add(topic, provider, {});
      model.emplace_back(topic, provider.id());
      ASSERT_TRUE(Equal(table.Find(topic, provider.id())->record(), provider.record.encoded()));
    }
    std::vector<std::pair<Topic, NodeId>> all;
    for (ad = table.Oldest(); ad != nullptr; ad = table.NextInTable(*ad)) {
      all.emplace_back(ad->topic(), ad->node());
    }
    ASSERT_EQ(all, model);
    std::erase_if(all, [&](const auto& each) { return each.first != topic; });
    ASSERT_TRUE(std::ranges::equal(table.Queue(topic), all, {}, &Ad::node,
                                   &std::pair<Topic, NodeId>::second));
  }
}

class Tickets : public Applicants {
 protected:
  // Whether a ticket for the window that opens now earns `user` its minute of waiting.
  bool Earns(const Application& user, const Bytes& ticket, Duration later = {}) {
    return office.Redeem(With(user, ticket), now + later) != now + later;
  }
  Bytes Issue() { return office.Issue(owner, now - 1min, now); }

  TicketOffice office{random, 10s, TicketOffice::Binding::kThisRecord};
  const Application owner = New();
  const Time now = clock.now();
};

TEST_F(Tickets, CarryTheWaitAndWorkOnce) {
  const Bytes ticket = Issue();
  EXPECT_EQ(office.Redeem(With(owner, ticket), now), now - 1min);
  EXPECT_FALSE(Earns(owner, ticket));
  EXPECT_FALSE(Earns(owner, ticket, 10s));
}

TEST_F(Tickets, WorkOnlyInsideTheirWindow) {
  EXPECT_FALSE(Earns(owner, Issue(), -1us));
  EXPECT_TRUE(Earns(owner, Issue(), 10s));
  EXPECT_FALSE(Earns(owner, Issue(), 10s + 1us));
}

TEST_F(Tickets, CannotBeForged) {
  const Bytes ticket = Issue();
  for (size_t i = 0; i < ticket.size(); ++i) {
    Bytes changed = ticket;
    changed[i] ^= 1;
    EXPECT_FALSE(Earns(owner, changed));
    EXPECT_FALSE(Earns(owner, ToBytes(ByteView(ticket).first(i))));
  }
  EXPECT_TRUE(Earns(owner, ticket));
}

TEST_F(Tickets, AreBoundToNodeAddressTopicRecordAndRegistrar) {
  const Bytes ticket = Issue();
  EXPECT_FALSE(Earns({owner.topic, Sign(*last_key, owner.source, 2), owner.source}, ticket));
  EXPECT_FALSE(Earns({owner.topic, owner.provider, Ip("10.0.0.2")}, ticket));
  EXPECT_FALSE(Earns(For(owner, 1), ticket));
  EXPECT_TRUE(Earns(owner, ticket));

  TicketOffice other(random, 10s, TicketOffice::Binding::kAnyRecord);
  const Bytes foreign = other.Issue(owner, now - 1min, now);
  EXPECT_FALSE(Earns(owner, foreign));
  EXPECT_EQ(other.Redeem(With(New(), foreign), now), now);
  EXPECT_EQ(other.Redeem(With(owner, foreign), now), now - 1min);
}

class Queues : public Applicants {
 protected:
  TopicTable::Answer Register(const Application& application) {
    return table.Register(application, {application.provider.key()});
  }

  // The first ad is a minute older than the second, and that a minute older than the rest.
  void FillQueue() {
    for (size_t i = 0; i < 100; ++i) {
      ASSERT_TRUE(Register(New()).placed);
      if (i < 2) clock.RunFor(1min);
    }
  }

  std::vector<NodeId> confirmed;
  TopicTable table{clock, random, [this](const dht::ReplyTo& to, const Topic&) {
                     confirmed.push_back(to.peer.id);
                   }};
};

TEST_F(Queues, ANodeHasOneAdForATopicAndItLastsFifteenMinutes) {
  const Application application = New();
  ASSERT_TRUE(Register(application).placed);
  clock.RunFor(5min);
  const auto again = Register(application);
  EXPECT_FALSE(again.placed);
  EXPECT_EQ(again.wait, 10min);
  clock.RunFor(10min - 1us);
  EXPECT_EQ(table.Ads().size(), 1);
  clock.RunFor(1us);
  EXPECT_EQ(table.Ads().size(), 0);
}

TEST_F(Queues, AFullQueueNamesTheExpiryOfItsOldestAd) {
  FillQueue();
  const auto answer = Register(New());
  EXPECT_FALSE(answer.placed);
  EXPECT_EQ(answer.wait, 13min);
  EXPECT_TRUE(Register(New(1)).placed);
}

TEST_F(Queues, TheLongestCumulativeWaitWinsEachWindow) {
  FillQueue();
  const Application first = New();
  const Application second = New();
  const Application third = New();
  const Bytes first_ticket = Register(first).ticket;
  clock.RunFor(1min);
  const Bytes second_ticket = Register(second).ticket;
  clock.RunFor(12min);

  // The slot is free now, but neither coming first nor another's ticket takes it.
  const auto third_answer = Register(With(third, first_ticket));
  EXPECT_FALSE(third_answer.placed);
  const auto second_answer = Register(With(second, second_ticket));
  EXPECT_EQ(second_answer.wait, 1min);
  clock.RunFor(9s);
  Register(With(first, first_ticket));
  EXPECT_TRUE(confirmed.empty());
  clock.RunFor(51s);
  EXPECT_EQ(confirmed, std::vector{first.provider.id()});

  // Both last tickets are a minute old. What came before them decides.
  Register(With(third, third_answer.ticket));
  Register(With(second, second_answer.ticket));
  clock.RunFor(10s);
  EXPECT_EQ(confirmed, (std::vector{first.provider.id(), second.provider.id()}));
  EXPECT_EQ(table.Ads().size(), 100);
}

TEST_F(Queues, ANewRecordReplacesTheOldButBuysNoTimeInAFullQueue) {
  const Application old = New();
  const crypto::PrivateKey key = *last_key;
  Register(old);
  EXPECT_TRUE(Register({old.topic, Sign(key, old.source, 2), old.source}).placed);
  for (int i = 0; i < 99; ++i) ASSERT_TRUE(Register(New()).placed);
  clock.RunFor(5min);
  const Contact newest = Sign(key, old.source, 3);
  EXPECT_FALSE(Register({old.topic, newest, old.source}).placed);
  const Ad* ad = table.Ads().Find(old.topic, newest.id());
  EXPECT_TRUE(Equal(ad->record(), newest.record.encoded()));
  EXPECT_EQ(ad->expiry(), clock.now() + 10min);
}

TEST_F(Queues, AFullTableNamesTheExpiryOfItsOldestAd) {
  const Application filler = New();
  for (size_t i = 0; i < 50000; ++i) {
    ASSERT_TRUE(Register(For(filler, i)).placed);
    if (i == 0) clock.RunFor(1min);
  }
  const Application late = New(50000);
  const auto answer = Register(late);
  EXPECT_FALSE(answer.placed);
  EXPECT_EQ(answer.wait, 14min);
  clock.RunFor(14min);
  Register(New(50001));
  Register(With(late, answer.ticket));
  clock.RunFor(10s);
  EXPECT_EQ(confirmed, std::vector{late.provider.id()});
  EXPECT_EQ(table.Ads().size(), 50000);
}

TEST_F(Queues, OnePublicSubnetGetsAHundredthOfTheTable) {
  const Application greedy = New(0, Ip("33.0.0.1"));
  for (size_t i = 0; i < 500; ++i) ASSERT_TRUE(Register(For(greedy, i)).placed);
  EXPECT_FALSE(Register(New(0, Ip("33.0.0.2"))).placed);
  clock.RunFor(15min);
  EXPECT_TRUE(Register(New(0, Ip("33.0.0.2"))).placed);
}

TEST_F(Queues, OnePrefixCannotKeepAFullQueueToItself) {
  for (int i = 0; i < 100; ++i) ASSERT_TRUE(Register(New(0, Ip("33.0.0.1"))).placed);
  EXPECT_FALSE(Register(New(0, Ip("33.0.1.1"))).placed);
  int placed = 0;
  for (int i = 0; i < 100; ++i) {
    placed += Register(New(0, Ip(("34." + std::to_string(i) + ".0.1").c_str()))).placed;
  }
  EXPECT_EQ(placed, 90);
  EXPECT_EQ(table.Ads().size(), 100);
}

TEST(IpTree, ScoresThePrefixesThatAreOverrepresented) {
  topdisc::IpTree tree;
  EXPECT_EQ(tree.Find(Ip("1.2.3.4")).score, 0);
  tree.Add(Ip("1.2.3.4"));
  EXPECT_EQ(tree.Find(Ip("1.2.3.4")).score, 1);
  EXPECT_EQ(tree.Find(Ip("1.2.3.4"), 1).score, 0);
  EXPECT_EQ(tree.Find(Ip("1.2.3.200")).score, 24 / 32.0);
  tree.Add(Ip("129.0.0.1"));  // The first level is balanced now.
  EXPECT_EQ(tree.Find(Ip("1.2.3.200")).score, 23 / 32.0);
  tree.Add(Ip("2600::1"));
  EXPECT_EQ(tree.Find(Ip("2600:0:0:0:8000::")).score, 0.5);
  tree.Remove(Ip("1.2.3.4"));
  EXPECT_EQ(tree.Find(Ip("1.2.3.4")).score, 0);
  EXPECT_EQ(tree.Find(Ip("129.0.0.1")).score, 1);
}

class Cache : public Applicants {
 protected:
  void Place(const Application& application) {
    for (auto answer = cache.Register(application); !answer.ticket.empty();) {
      clock.RunFor(answer.wait);
      answer = cache.Register(With(application, answer.ticket));
    }
  }

  // In seconds, or 0 if the ad is placed.
  double Wait(const Application& application) {
    const auto answer = cache.Register(application);
    return answer.ticket.empty() ? 0 : std::chrono::duration<double>(answer.wait).count();
  }

  AdCache cache{clock, random};
};

// Worked by hand: 900 s / (1 - 4/1000)^10 is 936.805 s.
TEST_F(Cache, TheWaitFollowsTheSpecificationsFormula) {
  EXPECT_EQ(Wait(New(0, Ip("33.0.0.1"))), 0);
  for (size_t topic = 1; topic < 4; ++topic) EXPECT_EQ(Wait(New(topic)), 0);
  EXPECT_NEAR(Wait(New(1)), 936.805 / 4, 0.01);
  EXPECT_NEAR(Wait(New(9, Ip("33.0.128.1"))), 936.805 / 2, 0.01);
  EXPECT_NEAR(Wait(New(2, Ip("33.128.0.1"))), 936.805 * (1 / 4.0 + 8 / 32.0), 0.01);
  EXPECT_EQ(Wait(New(0, Ip("33.0.0.1"))), 900);
}

TEST_F(Cache, OnlyATicketInItsWindowCarriesTheWaitOver) {
  Place(New(0));
  Place(New(1));
  const std::array applicants = {New(), New(), New()};
  std::vector<AdCache::Answer> answers;
  answers.reserve(applicants.size());
  for (const Application& each : applicants) answers.push_back(cache.Register(each));
  clock.RunFor(answers[0].wait - 1s);
  EXPECT_GT(Wait(With(applicants[0], answers[0].ticket)), 450);
  clock.RunFor(1s);
  EXPECT_GT(Wait(With(applicants[0], answers[1].ticket)), 450);
  EXPECT_EQ(Wait(With(applicants[1], answers[1].ticket)), 0);
  clock.RunFor(16s);
  EXPECT_GT(Wait(With(applicants[2], answers[2].ticket)), 450);
}

TEST_F(Cache, AskingAgainGainsNoMoreThanTheTimeThatPassed) {
  Place(New(0));
  EXPECT_EQ(Wait(New(0)), 900);
  for (size_t topic = 1; topic < 10; ++topic) Place(New(topic));
  clock.RunFor(100s);
  EXPECT_NEAR(Wait(New(0)), 800, 0.01);
  EXPECT_LT(Wait(New(1)), 100);
}

TEST_F(Cache, APrefixKeepsItsLowerBoundToo) {
  Place(New(0, Ip("33.0.0.1")));
  const double before = Wait(New(1, Ip("33.0.128.1")));
  Place(New(2, Ip("161.0.0.1")));  // Takes one level off the score.
  clock.RunFor(1s);
  EXPECT_NEAR(Wait(New(1, Ip("33.0.128.1"))), before - 1, 0.01);
}

TEST_F(Cache, ARenewalReplacesTheAdAndExpiryForgetsItsAddress) {
  const Application application = New(0, Ip("33.0.0.1"));
  Place(application);
  clock.RunFor(10min);
  EXPECT_EQ(Wait(application), 0);
  clock.RunFor(10min);
  EXPECT_EQ(cache.Ads().size(), 1);
  clock.RunFor(5min);
  EXPECT_EQ(cache.Ads().size(), 0);
  EXPECT_EQ(Wait(New(0, Ip("33.0.0.1"))), 0);
}

TEST_F(Cache, AFloodMeetsEverLongerWaitsAndNeverFillsIt) {
  const Application flooder = New();
  std::vector<AdCache::Answer> answers;
  for (size_t i = 0; i < 3000; ++i) answers.push_back(cache.Register(For(flooder, i)));
  clock.RunFor(10s);
  for (size_t i = 0; i < 3000; ++i) cache.Register(With(For(flooder, i), answers[i].ticket));
  // Ten seconds buy a place until 90 us / (1 - c/1000)^10 exceeds them.
  EXPECT_EQ(cache.Ads().size(), 688);
  EXPECT_EQ(Wait(New(0)), 900);
}

}  // namespace
}  // namespace kadgate::topics
