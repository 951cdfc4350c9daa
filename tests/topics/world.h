// A simulated network whose nodes run topic discovery.

#ifndef KADGATE_TESTS_TOPICS_WORLD_H_
#define KADGATE_TESTS_TOPICS_WORLD_H_

#include <gtest/gtest.h>

#include <deque>

#include "bench/sim/network.h"
#include "topics/messages.h"
#include "topics/service.h"

namespace kadgate::topics {

using namespace std::chrono_literals;

inline const Topic kTopic = TopicOf("relay");

struct Peer {
  dht::Engine& engine() const { return host->engine(); }

  sim::Host* host;
  Service* service;
};

struct Heard {
  wire::MessageType type;
  Bytes fields;
};

class World : public testing::Test {
 protected:
  // Its table is not kept unless `options` is given.
  Peer Add(TopicScheme scheme, sim::HostOptions options = {.config = {.maintain_table = false}}) {
    EXPECT_TRUE(Announce(scheme, options.config).ok());
    sim::Host& host = network.Add(std::move(options));
    return peers.emplace_back(
        Peer{&host, &host.Attach(std::make_shared<Service>(host.engine(), scheme))});
  }

  void AddMany(int count, TopicScheme scheme) {
    for (int i = 0; i < count; ++i) Add(scheme);
  }

  static Task& Advertise(const Peer& peer, const Topic& topic = kTopic) {
    return peer.host->Attach(peer.service->Advertise(topic));
  }

  // Whom a new search finds in `time`.
  std::set<NodeId> Search(const Peer& peer, Duration time, const Topic& topic = kTopic) {
    std::set<NodeId> found;
    const auto task =
        peer.service->Search(topic, [&](const Record& each) { found.insert(each.id()); });
    RunFor(time);
    return found;
  }

  // Sends any request, and returns all that came back under its ID within a second.
  std::vector<Heard> Send(const Peer& from, const Peer& to, wire::MessageType type,
                          const wire::RlpWriter& fields) {
    std::vector<Heard> heard;
    const auto keep = [&](const dht::Inbound& in) {
      heard.push_back({in.message.type, ToBytes(in.message.fields)});
      return dht::ReplyHandler::Progress::kMore;
    };
    bool ended = false;
    from.engine().requests().Start(to.host->contact(), type, fields, {.attempts = 1},
                                   {keep, [&](dht::Outcome, Duration) { ended = true; }});
    network.clock().RunUntil([&] { return ended; }, 1min);
    return heard;
  }

  void RunFor(Duration time) { network.clock().RunFor(time); }

  sim::Network network;
  std::deque<Peer> peers;
};

}  // namespace kadgate::topics

#endif  // KADGATE_TESTS_TOPICS_WORLD_H_
