#include "dht/responder/held_requests.h"

#include "wire/scope.h"

namespace kadgate::dht {

bool HeldRequests::Add(const PeerKey& sender, const wire::Message& message) {
  Crowd& crowd = subnets_[wire::SubnetOf(sender.endpoint.ip)];
  const auto known = std::ranges::find(crowd.senders, sender, &Sender::key);
  const bool first = known == crowd.senders.end();
  std::vector<Request>& requests =
      (first ? crowd.senders.emplace_back(Sender{sender}) : *known).requests;
  if (requests.size() == kMaxPerSender ||
      std::ranges::count(requests, message.id, &Request::id) != 0) {
    return false;
  }
  requests.push_back({message.type, message.id, ToBytes(message.fields)});
  ++crowd.requests;
  if (++size_ > kMaxHeld) Shed();
  return first;
}

std::vector<HeldRequests::Request> HeldRequests::Take(const PeerKey& sender) {
  const auto subnet = subnets_.find(wire::SubnetOf(sender.endpoint.ip));
  if (subnet == subnets_.end()) return {};
  Crowd& crowd = subnet->second;
  const auto known = std::ranges::find(crowd.senders, sender, &Sender::key);
  if (known == crowd.senders.end()) return {};
  std::vector<Request> requests = std::move(known->requests);
  crowd.senders.erase(known);
  crowd.requests -= requests.size();
  size_ -= requests.size();
  if (crowd.senders.empty()) subnets_.erase(subnet);
  return requests;
}

void HeldRequests::Shed() {
  Crowd& crowd = std::ranges::max_element(subnets_, {}, [](const auto& each) {
                   return each.second.requests;
                 })->second;
  Sender& sender = *std::ranges::max_element(
      crowd.senders, {}, [](const Sender& each) { return each.requests.size(); });
  sender.requests.erase(sender.requests.begin());
  --crowd.requests;
  --size_;
  if (sender.requests.empty()) Take(PeerKey(sender.key));
}

}  // namespace kadgate::dht
