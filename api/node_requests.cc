// The functions of Node that talk to peers.

#include "api/runtime.h"
#include "dht/lookup/random_walk.h"
#include "dht/lookup/resolve.h"

namespace kadgate {
namespace {

using api::Runtime;
using dht::Contact;
using dht::Outcome;

// A person is waiting on these, so they try once more than the table's upkeep does.
const dht::RequestOptions kPersistent = {.attempts = 3};

// Two string headers at their longest.
static_assert(kMaxTalkSize == wire::kMaxFieldsSize - 6);

absl::Status ErrorOf(Outcome outcome, const Contact& peer) {
  switch (outcome) {
    case Outcome::kAnswered:
      return absl::OkStatus();
    case Outcome::kTimedOut:
      return absl::DeadlineExceededError("no answer from " + peer.endpoint.ToString());
    case Outcome::kHandshakeFailed:
      return absl::UnavailableError(peer.endpoint.ToString() + " keeps refusing the handshake");
    case Outcome::kTooLarge:
      return absl::InvalidArgumentError("the message does not fit in a packet, which holds " +
                                        std::to_string(kMaxTalkSize) + " bytes");
    case Outcome::kBusy:
      break;
  }
  return absl::ResourceExhaustedError("too many requests are in flight");
}

absl::StatusOr<Contact> ContactOf(dht::Engine& engine, const Record& record) {
  if (record.id() == engine.id()) {
    return absl::InvalidArgumentError("the record is this node's own; use another key");
  }
  if (const auto contact = engine.addresses().Choose(record)) {
    if (!engine.IsBanned(contact->key())) return *contact;
    return absl::PermissionDeniedError(contact->ToString() + " is banned");
  }
  return absl::InvalidArgumentError(engine.addresses().WhyUndialable(record));
}

// Begins a request to one peer. `send` is called with the client, the admitted contact, and a
// function that takes the outcome and the result.
template <typename T, typename Send>
Operation Request(Runtime& runtime, const Record& peer, Callback<T> done, Send send) {
  return runtime.Begin([&runtime, peer, done = std::move(done), send](Operation op) {
    const auto contact = ContactOf(runtime.engine(), peer);
    if (!contact.ok()) {
      runtime.Complete(op, done, contact.status());
      return nullptr;
    }
    runtime.engine().gate().Admit(*contact, [=, &runtime, to = *contact](const auto& admitted) {
      if (!admitted) {
        return runtime.Complete(op, done,
                                absl::PermissionDeniedError("the gate refused " + to.ToString()));
      }
      send(runtime.engine().client(), to, [=, &runtime](Outcome outcome, T result) {
        if (outcome != Outcome::kAnswered) return runtime.Complete(op, done, ErrorOf(outcome, to));
        runtime.Complete(op, done, std::move(result));
      });
    });
    return nullptr;
  });
}

Operation BeginResolve(Runtime& runtime, const NodeId& id, const std::optional<Record>& hint,
                       Callback<Record> done) {
  return runtime.Begin([=, &runtime, done = std::move(done)](Operation op) {
    return std::make_shared<dht::Resolve>(
        runtime.engine(), id, hint, [=, &runtime](const std::optional<Record>& record) {
          if (record) return runtime.Complete(op, done, *record);
          runtime.Complete(op, done,
                           absl::NotFoundError("node " + id.ToString() + " was not found"));
        });
  });
}

std::function<bool(ByteView)> Responder(Runtime& runtime, const dht::ReplyTo& to) {
  return [weak = runtime.weak_from_this(), to,
          used = std::make_shared<std::atomic<bool>>()](ByteView payload) {
    if (payload.size() > kMaxTalkSize) return false;
    if (const auto alive = weak.lock(); alive && !used->exchange(true)) {
      alive->Post([node = alive.get(), to, answer = ToBytes(payload)] {
        node->engine().responder().ReplyTalk(to, answer);
      });
    }
    return true;
  };
}

}  // namespace

Operation Node::Ping(const Record& peer, Callback<Pong> done) {
  return Request(
      *runtime_, peer, std::move(done),
      [](dht::Client& client, const Contact& to, const auto& finish) {
        client.Ping(to, kPersistent, [finish](const dht::PingResult& result) {
          finish(result.outcome, {result.round_trip, result.pong.record_seq, result.pong.observed});
        });
      });
}

Operation Node::FindNode(const Record& peer, const std::vector<int>& distances,
                         Callback<std::vector<Record>> done) {
  wire::DistanceList list;
  for (int distance : distances) list.Add(distance);
  return Request(*runtime_, peer, std::move(done),
                 [list](dht::Client& client, const Contact& to, const auto& finish) {
                   client.FindNode(to, list, kPersistent, [finish](const dht::NodesResult& result) {
                     std::vector<Record> records;
                     for (const wire::UnverifiedRecord& each : result.records) {
                       if (auto record = each.Verify()) records.push_back(*std::move(record));
                     }
                     finish(result.outcome, std::move(records));
                   });
                 });
}

Operation Node::Talk(const Record& peer, const std::string& protocol, ByteView payload,
                     const TalkOptions& options, Callback<Bytes> done) {
  return Request(*runtime_, peer, std::move(done),
                 [protocol, options, request = ToBytes(payload)](
                     dht::Client& client, const Contact& to, const auto& finish) {
                   client.Talk(to, AsBytes(protocol), request,
                               {.timeout = options.timeout, .attempts = options.attempts},
                               [finish](const dht::TalkResult& result) {
                                 finish(result.outcome, result.payload);
                               });
                 });
}

Operation Node::HandleTalk(const std::string& protocol, std::function<void(TalkRequest)> handler) {
  return runtime_->Begin([&runtime = *runtime_, protocol,
                          handler = std::move(handler)](Operation op) -> std::shared_ptr<void> {
    if (protocol.starts_with("kadgate/") || !handler) return nullptr;
    runtime.End(std::exchange(runtime.talk_handlers[protocol], op));
    runtime.engine().responder().HandleTalk(
        protocol, [=, &runtime](const Contact& peer, ByteView payload, const dht::ReplyTo& to) {
          if (!runtime.IsLive(op)) return void(runtime.engine().responder().ReplyTalk(to, {}));
          runtime.Invoke([&] {
            handler({peer.record, peer.endpoint, ToBytes(payload), Responder(runtime, to)});
          });
        });
    return api::OnEnd([=, &runtime] {
      const auto current = runtime.talk_handlers.find(protocol);
      if (current == runtime.talk_handlers.end() || current->second != op) return;
      runtime.talk_handlers.erase(current);
      runtime.engine().responder().HandleTalk(protocol, nullptr);
    });
  });
}

Operation Node::Lookup(const NodeId& target, const LookupOptions& options,
                       Callback<LookupResult> done) {
  return runtime_->Begin([=, &runtime = *runtime_, done = std::move(done)](Operation op) {
    return std::make_shared<dht::Lookup>(
        runtime.engine(), target, dht::LookupOptions{.paths = options.paths},
        [=, &runtime](const dht::LookupResult& found) {
          LookupResult result{{}, found.requests, found.timeouts, found.elapsed};
          for (const Contact& contact : found.closest) result.closest.push_back(contact.record);
          if (!result.closest.empty()) return runtime.Complete(op, done, std::move(result));
          const bool open = runtime.engine().gate().is_open();
          runtime.Complete(op, done,
                           absl::UnavailableError(open ? "no node answered"
                                                       : "no node answered and was admitted"));
        });
  });
}

Operation Node::Resolve(const NodeId& id, Callback<Record> done) {
  return BeginResolve(*runtime_, id, std::nullopt, std::move(done));
}

Operation Node::Resolve(const Record& record, Callback<Record> done) {
  return BeginResolve(*runtime_, record.id(), record, std::move(done));
}

Operation Node::Discover(std::function<bool(const Record&)> filter, RecordCallback on_peer) {
  return runtime_->Begin([&runtime = *runtime_, filter = std::move(filter),
                          on_peer = std::move(on_peer)](Operation op) {
    const auto report = std::make_shared<RecordCallback>([=, &runtime](const Record& record) {
      if ((!filter || filter(record)) && runtime.IsLive(op) && on_peer) on_peer(record);
    });
    return std::make_shared<dht::RandomWalk>(runtime.engine(), [=, &runtime](const Contact& peer) {
      runtime.Emit(op, report, peer.record);
    });
  });
}

}  // namespace kadgate
