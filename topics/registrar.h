// Answers other nodes' registrations and queries, under either scheme.

#ifndef KADGATE_TOPICS_REGISTRAR_H_
#define KADGATE_TOPICS_REGISTRAR_H_

#include "dht/engine.h"
#include "topics/messages.h"
#include "topics/radius/topic_table.h"
#include "topics/topdisc/ad_cache.h"

namespace kadgate::topics {

class Registrar {
 public:
  // `provides` tells whether this node advertises a topic. If so it names itself in its answers, so
  // that it is found even where nobody else keeps ads.
  Registrar(dht::Engine& engine, std::function<bool(const Topic&)> provides);

  dht::Drop OnRegTopic(const dht::Inbound& inbound, const RegTopic& request);
  void OnQuery(const dht::Inbound& inbound, const radius::TopicQuery& request);
  void OnQuery(const dht::Inbound& inbound, const topdisc::TopicQuery& request);

  const AdTable& Ads(Scheme scheme);

  // Up to `count` ads at random, of providers that are welcome now and that a peer in scope `asker`
  // may be told of.
  std::vector<const Ad*> Sample(Scheme scheme, const Topic& topic, dht::Scope asker, size_t count);

 private:
  std::optional<Contact> ProviderOf(const Contact& sender, const Record& record) const;
  bool IsAdmitted(const Contact& peer);
  void RenewVerdict(const Ad& ad);
  void Confirm(const dht::ReplyTo& to, const Topic& topic);
  wire::NodesPacker Providers(Scheme scheme, const Topic& topic, const Contact& asker,
                              size_t count);
  uint64_t SendAuxiliary(const dht::Inbound& inbound, const Topic& topic,
                         const wire::DistanceList& distances, size_t other_messages);

  dht::Engine& engine_;
  const std::function<bool(const Topic&)> provides_;
  radius::TopicTable table_;
  topdisc::AdCache cache_;
};

}  // namespace kadgate::topics

#endif  // KADGATE_TOPICS_REGISTRAR_H_
