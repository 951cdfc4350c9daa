// The functions of Node that talk to peers.

#include <atomic>
#include <thread>

#include "api/runtime.h"
#include "dht/lookup/diverse_feed.h"
#include "dht/lookup/random_walk.h"
#include "dht/lookup/resolve.h"

namespace kadgate {
namespace {

using api::Runtime;
using dht::Contact;
using dht::Outcome;

// A person is waiting on these, so they try once more than the table's upkeep does.
const dht::RequestOptions kPersistent = {.attempts = 3};

constexpr Duration kLongestTalk = std::chrono::hours(1);

// Two string headers at their longest.
static_assert(kMaxTalkSize == wire::kMaxFieldsSize - 6);

absl::Status ErrorOf(Runtime& runtime, Outcome outcome, const Contact& peer) {
  switch (outcome) {
    case Outcome::kAnswered:
      return absl::OkStatus();
    case Outcome::kTimedOut:
      if (const auto cause = runtime.core().transport().sends().WhyUnsent(peer.endpoint)) {
        return absl::DeadlineExceededError(*cause);
      }
      return absl::DeadlineExceededError("no answer from " + peer.endpoint.ToString());
    case Outcome::kHandshakeFailed:
      return absl::UnavailableError(peer.endpoint.ToString() + " keeps refusing the handshake");
    case Outcome::kTooLarge:
      return absl::InvalidArgumentError("the message does not fit in a packet, which holds " +
                                        std::to_string(kMaxTalkSize) + " bytes");
    case Outcome::kNoRecord:
      return absl::NotFoundError(peer.endpoint.ToString() + " gives no record");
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

template <typename T>
Operation Refuse(Runtime& runtime, Callback<T> done, const char* cause) {
  return runtime.Begin([&runtime, done = std::move(done), cause](Operation op) {
    runtime.Complete(op, done, absl::InvalidArgumentError(cause));
    return nullptr;
  });
}

// Begins a request to one peer. `send` is called with the client, the admitted contact, and a
// function that takes the outcome and the result.
template <typename T, typename Send>
Operation Request(Runtime& runtime, const Record& peer, Callback<T> done, Send send) {
  // The operation owns the callback, since the engine keeps a request beyond its cancellation.
  return runtime.Begin([&runtime, peer, owned = std::make_shared<Callback<T>>(std::move(done)),
                        send](Operation op) {
    const auto complete = [&runtime, op, weak = std::weak_ptr(owned)](absl::StatusOr<T> result) {
      if (runtime.IsLive(op)) runtime.Complete(op, *weak.lock(), std::move(result));
    };
    const auto contact = ContactOf(runtime.engine(), peer);
    if (!contact.ok()) {
      complete(contact.status());
      return owned;
    }
    runtime.engine().gate().AdmitEitherWay(
        *contact, [=, &runtime, to = *contact](const auto& admitted, const dht::Denial&) {
          if (!runtime.IsLive(op)) return;
          if (!admitted) {
            const auto cause = runtime.core().transport().sends().WhyUnsent(to.endpoint);
            return complete(absl::PermissionDeniedError("the gate refused " + to.ToString() +
                                                        (cause ? ": " + *cause : "")));
          }
          send(runtime.engine().client(), admitted->contact(),
               [=, &runtime](Outcome outcome, T result) {
                 if (outcome != Outcome::kAnswered) return complete(ErrorOf(runtime, outcome, to));
                 complete(std::move(result));
               });
        });
    return owned;
  });
}

Operation BeginResolve(Runtime& runtime, const NodeId& id, const std::optional<Record>& hint,
                       Callback<Record> done) {
  return runtime.BeginOnceSeeded([=, &runtime, done = std::move(done)](Operation op) {
    return std::make_shared<dht::Resolve>(
        runtime.engine().lookups(), id, hint, [=, &runtime](const std::optional<Record>& record) {
          if (record) return runtime.Complete(op, done, *record);
          runtime.Complete(op, done,
                           absl::NotFoundError("node " + id.ToString() + " was not found"));
        });
  });
}

// The right to answer one TALK request, from any thread.
struct Answer {
  bool Send(ByteView payload) {
    if (payload.size() > kMaxTalkSize) return false;
    const auto alive = runtime.lock();
    if (!alive || used.exchange(true)) return true;
    auto send = [node = alive.get(), to = to, bytes = ToBytes(payload)] {
      node->engine().responder().ReplyTalk(to, bytes);
    };
    in_handler == std::this_thread::get_id() ? alive->Call(std::move(send))
                                             : alive->Post(std::move(send));
    return true;
  }

  std::weak_ptr<Runtime> runtime;
  dht::ReplyTo to;
  std::atomic<bool> used;
  std::atomic<std::thread::id> in_handler;  // The loop's thread, until the handler returns.
};

void Serve(Runtime& runtime, const std::function<void(TalkRequest)>& handler, const Contact& peer,
           ByteView payload, const dht::ReplyTo& to) {
  const auto answer = std::make_shared<Answer>();
  answer->runtime = runtime.weak_from_this();
  answer->to = to;
  answer->in_handler = std::this_thread::get_id();
  runtime.Invoke([&] {
    handler({peer.record, peer.endpoint, ToBytes(payload),
             [answer](ByteView bytes) { return answer->Send(bytes); }});
  });
  answer->in_handler = std::thread::id();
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
  for (int distance : distances) {
    if (distance < 0 || distance > wire::kMaxDistance) {
      return Refuse(*runtime_, std::move(done), "a distance is not from 0 to 256");
    }
    list.Add(distance);
  }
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
  if (options.timeout <= Duration() || options.timeout > kLongestTalk || options.attempts < 1) {
    return Refuse(*runtime_, std::move(done),
                  "a request needs a timeout above zero and up to an hour, and an attempt or more");
  }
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
    if (protocol.starts_with("kadgate/")) {
      runtime.engine().env().Log(LogLevel::kError, "the TALK protocol " + Printable(protocol) +
                                                       " is reserved, and gets no handler");
      return nullptr;
    }
    if (!handler) return nullptr;
    runtime.End(std::exchange(runtime.talk_handlers[protocol], op));
    runtime.engine().responder().HandleTalk(
        protocol, [=, &runtime](const Contact& peer, ByteView payload, const dht::ReplyTo& to) {
          if (!runtime.IsLive(op)) return void(runtime.engine().responder().ReplyTalk(to, {}));
          Serve(runtime, handler, peer, payload, to);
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
  return TraceLookup(target, options,
                     [done = std::move(done)](absl::StatusOr<TracedLookup> traced) {
                       if (done)
                         traced.ok() ? done(std::move(traced->result)) : done(traced.status());
                     });
}

Operation Node::TraceLookup(const NodeId& target, const LookupOptions& options,
                            Callback<TracedLookup> done) {
  if (options.paths < 1 || options.paths > static_cast<int>(dht::kBucketSize)) {
    return Refuse(*runtime_, std::move(done), "a lookup takes from 1 to 16 paths");
  }
  return runtime_->BeginOnceSeeded([=, &runtime = *runtime_, done = std::move(done)](Operation op) {
    return std::make_shared<dht::Lookup>(
        runtime.engine().lookups(), target, dht::LookupOptions{.paths = options.paths},
        [=, &runtime](const dht::LookupResult& found) {
          LookupResult result{{}, found.requests, found.timeouts, found.elapsed};
          for (const Contact& contact : found.closest) result.closest.push_back(contact.record);
          if (!result.closest.empty()) {
            return runtime.Complete(op, done, TracedLookup{std::move(result), found.trace});
          }
          const bool open = runtime.engine().gate().is_open();
          std::string text = open ? "no node answered" : "no node answered and was admitted";
          if (const auto cause = runtime.core().transport().sends().WhyUnsent())
            text += "; " + *cause;
          runtime.Complete(op, done, absl::UnavailableError(text));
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
    const auto report = std::make_shared<RecordCallback>(on_peer);
    const auto feed = std::make_shared<dht::DiverseFeed>(
        runtime.engine().env().scheduler,
        [op, report, &runtime](const Record& record) { runtime.Emit(op, report, record); });
    // The filter comes first, so that a crowd's share is that of the nodes which pass it.
    const auto passes = std::make_shared<std::function<bool(const Record&)>>(filter);
    return std::make_shared<dht::RandomWalk>(
        runtime.engine().lookups(), [op, feed, passes, &runtime](const Contact& peer) {
          runtime.Defer([op, weak = std::weak_ptr(feed), passes, peer, &runtime] {
            if (!runtime.IsLive(op) || (*passes && !(*passes)(peer.record))) return;
            if (runtime.IsLive(op))
              weak.lock()->Add(peer.record, runtime.engine().table().KeyOf(peer.endpoint.ip));
          });
        });
  });
}

}  // namespace kadgate
