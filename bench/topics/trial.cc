#include "bench/topics/trial.h"

namespace kadgate::bench {
namespace {

constexpr size_t kEnough = 30;

}  // namespace

Trial::Trial(World& world, size_t topic, Method method, Duration limit)
    : world_(world),
      topic_(topic),
      peer_(world.IdlePeer()),
      began_(world.network().clock().now()),
      deadline_(began_ + limit),
      requests_before_(peer_.host->engine().stats().requests_made),
      timer_(world.network().clock(), [this] { Judge(); }) {
  peer_.searching = true;
  const World::Offer& offer = world.offer(topic);
  if (offer.providers.size() <= kEnough) expected_ = offer.providers;
  if (method == Method::kSearch) {
    work_ = peer_.service->Search(offer.topic, [this](const Record& each) { OnFound(each.id()); });
  } else {
    Walk();
  }
  timer_.Start({});
}

void Trial::Walk() {
  dht::LookupOptions options;
  options.on_heard = [this](const wire::UnverifiedRecord& record, const Endpoint&) {
    OnFound(record.id());
  };
  work_ = std::make_shared<dht::Lookup>(peer_.host->engine().lookups(), world_.network().RandomId(),
                                        options, [this](const dht::LookupResult&) { Walk(); });
}

double Trial::Elapsed() const {
  return std::chrono::duration<double>(world_.network().clock().now() - began_).count();
}

void Trial::OnFound(const NodeId& id) {
  if (!world_.offer(topic_).providers.contains(id) || !found_.insert(id).second) return;
  if (!first_seconds_) first_seconds_ = Elapsed();
  timer_.Start({});
}

void Trial::Judge() {
  const auto gone = [&](const NodeId& id) { return !world_.offer(topic_).providers.contains(id); };
  std::erase_if(found_, gone);
  const bool success = expected_.empty() ? found_.size() >= kEnough
                                         : std::ranges::all_of(expected_, [&](const NodeId& id) {
                                             return found_.contains(id) || gone(id);
                                           });
  if (!success && world_.network().clock().now() < deadline_) {
    return timer_.Start(std::chrono::seconds(1));
  }
  const uint64_t requests = peer_.host->engine().stats().requests_made - requests_before_;
  result_ = {success, static_cast<double>(requests), Elapsed(), first_seconds_};
  work_.reset();
  peer_.searching = false;
}

}  // namespace kadgate::bench
