// The functions of Node for discv4.

#include "api/runtime.h"

namespace kadgate {
namespace {

absl::Status Discv4IsOff() { return absl::FailedPreconditionError("discv4 is off"); }

absl::StatusOr<dht::Neighbour> NeighbourAt(api::Core& core, const std::string& url) {
  if (core.discv4() == nullptr) return Discv4IsOff();
  const auto node = wire::Enode::Parse(url);
  if (!node.ok()) return node.status();
  const dht::Neighbour peer(*node);
  dht::Engine& engine = core.engine();
  if (peer.id() == engine.id()) {
    return absl::InvalidArgumentError("the URL is this node's own; use another key");
  }
  if (!engine.addresses().CanDial(peer.endpoint)) {
    return absl::InvalidArgumentError(engine.addresses().WhyUndialable(peer.endpoint));
  }
  if (!engine.IsBanned({peer.id(), peer.endpoint})) return peer;
  return absl::PermissionDeniedError(peer.endpoint.ToString() + " is banned");
}

// `send` is given the peer, a function that takes the result, and one that reports silence.
template <typename T, typename Send>
Operation AskEnode(api::Runtime& runtime, const std::string& url, Callback<T> done, Send send) {
  // The operation owns the callback, since the engine keeps a request beyond its cancellation.
  return runtime.Begin([&runtime, url, owned = std::make_shared<Callback<T>>(std::move(done)),
                        send](Operation op) {
    const auto complete = [&runtime, op, weak = std::weak_ptr(owned)](absl::StatusOr<T> result) {
      if (runtime.IsLive(op)) runtime.Complete(op, *weak.lock(), std::move(result));
    };
    const auto peer = NeighbourAt(runtime.core(), url);
    if (!peer.ok()) {
      complete(peer.status());
      return owned;
    }
    send(*runtime.core().discv4(), *peer, complete, [&runtime, complete, to = peer->endpoint] {
      complete(
          absl::DeadlineExceededError(runtime.core().transport().sends().WhyUnsent(to).value_or(
              "no answer from " + to.ToString() +
              " under that key; discv4 also needs a right clock")));
    });
    return owned;
  });
}

}  // namespace

std::vector<Discv4Peer> Node::Discv4Peers() const {
  std::vector<Discv4Peer> peers;
  runtime_->Call([&] {
    dht::discv4::Service* service = runtime_->core().discv4();
    if (service == nullptr) return;
    service->table().ForEach([&](const auto& entry) {
      if (entry.responsive)
        peers.push_back({entry.id, entry.contact.endpoint, entry.contact.record});
    });
  });
  return peers;
}

absl::Status Node::AddEnodes(const std::vector<std::string>& bootnodes) {
  std::vector<wire::Enode> seeds;
  for (const std::string& url : bootnodes) {
    const auto seed = wire::Enode::Parse(url);
    if (!seed.ok()) return seed.status();
    seeds.push_back(*seed);
  }
  absl::Status status;
  runtime_->Call([&] {
    dht::discv4::Service* service = runtime_->core().discv4();
    service != nullptr ? service->Join(seeds) : status.Update(Discv4IsOff());
  });
  return status;
}

Operation Node::PingEnode(const std::string& url, Callback<Pong> done) {
  return AskEnode(
      *runtime_, url, std::move(done), [](auto& service, auto& peer, auto complete, auto silent) {
        service.transport().Ping(peer, 3, [=](const std::optional<dht::discv4::Pong>& pong) {
          pong ? complete(Pong{pong->round_trip, pong->record_seq.value_or(0), pong->observed})
               : silent();
        });
      });
}

Operation Node::ResolveEnode(const std::string& url, Callback<Record> done) {
  return AskEnode(
      *runtime_, url, std::move(done), [](auto& service, auto& peer, auto complete, auto silent) {
        service.Resolve(peer, [=](bool answered, const std::optional<Record>& record) {
          if (record) return complete(*record);
          answered
              ? complete(absl::NotFoundError("the node answers, but gives no record (EIP-868)"))
              : silent();
        });
      });
}

}  // namespace kadgate
