#include "topics/service.h"

#include "topics/radius/advertiser.h"
#include "topics/radius/searcher.h"
#include "topics/registrar.h"
#include "topics/topdisc/advertiser.h"
#include "topics/topdisc/searcher.h"

namespace kadgate::topics {
namespace {

using dht::Drop;

// The types that come unasked. Two of them are one message in one scheme and another in the other.
constexpr std::array kHandledTypes = {RegTopic::kType, topdisc::TopicQuery::kType,
                                      radius::TopicQuery::kType};

// How often a search looks at the ads that this node keeps itself.
constexpr Duration kOwnAdsInterval = std::chrono::seconds(5);

}  // namespace

struct Service::Parts {
  Parts(dht::Engine& host, TopicScheme chosen)
      : engine(host),
        choice(chosen),
        client(host),
        registrar(host, [this](const Topic& topic) { return advertised.contains(topic); }) {}

  bool Serves(Scheme scheme) const {
    return Includes(choice, scheme) && !engine.config().client_only;
  }

  Drop OnMessage(const dht::Inbound& inbound) {
    const ByteView fields = inbound.message.fields;
    if (inbound.message.type == RegTopic::kType) {
      const auto request = RegTopic::Decode(fields);
      if (!request) return Drop::kMalformedMessage;
      if (!Take(request->distances ? Scheme::kTopDisc : Scheme::kTicketRadius)) {
        return Drop::kUnexpectedMessage;
      }
      return registrar.OnRegTopic(inbound, *request);
    }
    if (inbound.message.type == radius::TopicQuery::kType) {
      return OnQuery(inbound, Scheme::kTicketRadius, radius::TopicQuery::Decode(fields));
    }
    if (const auto confirmation = radius::RegConfirmation::Decode(fields)) {
      const bool awaited = client.OnConfirmation(confirmation->topic, inbound.peer.id());
      return awaited ? Drop::kNone : Drop::kUnexpectedMessage;
    }
    return OnQuery(inbound, Scheme::kTopDisc, topdisc::TopicQuery::Decode(fields));
  }

  // What does not decode may be the other scheme's answer to a request that has ended.
  template <typename Query>
  Drop OnQuery(const dht::Inbound& inbound, Scheme scheme, const std::optional<Query>& query) {
    if (!query || !Take(scheme)) return Drop::kUnexpectedMessage;
    registrar.OnQuery(inbound, *query);
    return Drop::kNone;
  }

  bool Take(Scheme scheme) {
    requests_served += Serves(scheme);
    return Serves(scheme);
  }

  dht::Engine& engine;
  const TopicScheme choice;
  Client client;
  Registrar registrar;
  std::map<Topic, std::weak_ptr<Advertising>> advertised;
  uint64_t requests_served = 0;
};

class Service::Advertising final : public Task {
 public:
  Advertising(Parts& parts, const Topic& topic) : parts_(parts), topic_(topic) {
    if (parts.Serves(Scheme::kTicketRadius)) radius_.emplace(parts.client, topic);
    if (parts.Serves(Scheme::kTopDisc)) topdisc_.emplace(parts.client, topic);
  }
  ~Advertising() override { parts_.advertised.erase(topic_); }

  std::optional<int> radius() const override {
    return radius_ ? std::optional(radius_->radius()) : std::nullopt;
  }

  size_t live_ads() const {
    return (radius_ ? radius_->live_ads() : 0) + (topdisc_ ? topdisc_->live_ads() : 0);
  }

 private:
  Parts& parts_;
  const Topic topic_;
  std::optional<radius::Advertiser> radius_;
  std::optional<topdisc::Advertiser> topdisc_;
};

class Service::Searching final : public Task {
 public:
  Searching(Parts& parts, const Topic& topic, std::function<void(const Record&)> on_provider)
      : parts_(parts),
        topic_(topic),
        findings_(parts.engine, std::move(on_provider)),
        timer_(parts.engine.env().scheduler, [this] { ReadOwnAds(); }) {
    if (Includes(parts.choice, Scheme::kTicketRadius))
      radius_.emplace(parts.client, topic, findings_);
    if (Includes(parts.choice, Scheme::kTopDisc)) topdisc_.emplace(parts.client, topic, findings_);
    timer_.Start({});
  }

  std::optional<int> radius() const override {
    return radius_ ? std::optional(radius_->radius()) : std::nullopt;
  }

 private:
  void ReadOwnAds() {
    timer_.Start(kOwnAdsInterval);
    std::vector<Candidate> providers;
    for (const Scheme scheme : kSchemes) {
      for (const Ad* ad :
           parts_.registrar.Sample(scheme, topic_, dht::Scope::kLoopback, dht::kBucketSize)) {
        const auto record = parts_.engine.env().records.Parse(ad->record());
        const auto endpoint =
            record ? parts_.engine.addresses().ChooseRelayed(*record, ad->ip()) : std::nullopt;
        if (record && endpoint) providers.push_back({*record, *endpoint});
      }
    }
    for (const Candidate& provider : providers) findings_.Add(provider);
  }

  Parts& parts_;
  const Topic topic_;
  Findings findings_;
  std::optional<radius::Searcher> radius_;
  std::optional<topdisc::Searcher> topdisc_;
  dht::Timer timer_;
};

Service::Service(dht::Engine& engine, TopicScheme choice)
    : choice_(choice), parts_(std::make_unique<Parts>(engine, choice)) {
  if (choice == TopicScheme::kNone) return;
  for (const wire::MessageType type : kHandledTypes) {
    engine.responder().Handle(
        type, [this](const dht::Inbound& inbound) { return parts_->OnMessage(inbound); });
  }
}

Service::~Service() {
  for (const wire::MessageType type : kHandledTypes)
    parts_->engine.responder().Handle(type, nullptr);
}

std::shared_ptr<Task> Service::Advertise(const Topic& topic) {
  std::weak_ptr<Advertising>& shared = parts_->advertised[topic];
  std::shared_ptr<Advertising> task = shared.lock();
  if (!task) shared = task = std::make_shared<Advertising>(*parts_, topic);
  return task;
}

std::shared_ptr<Task> Service::Search(const Topic& topic,
                                      std::function<void(const Record&)> on_provider) {
  return std::make_shared<Searching>(*parts_, topic, std::move(on_provider));
}

TopicStatus Service::Status() {
  TopicStatus status{.advertised = parts_->advertised.size()};
  for (const Scheme scheme : kSchemes) {
    const AdTable& ads = parts_->registrar.Ads(scheme);
    status.ads += ads.size();
    status.topics += ads.topics();
  }
  for (const auto& [topic, task] : parts_->advertised)
    status.registrations += task.lock()->live_ads();
  return status;
}

uint64_t Service::requests_served() const { return parts_->requests_served; }

}  // namespace kadgate::topics
