// The functions of Node that ask a node which is named by a URL.

#include "api/runtime.h"

namespace kadgate {
namespace {

using api::Runtime;

// A person is waiting.
constexpr int kUrlAttempts = 3;

template <typename T>
using Finish = std::function<void(const absl::StatusOr<T>&)>;

absl::Status Discv4IsOff() { return absl::FailedPreconditionError("discv4 is off"); }

// `ask` is called for each address of the URL's host, with the URL, the node there, and a Finish.
template <typename T, typename Ask>
Operation AskUrl(Runtime& runtime, const std::string& text, bool by_discv4, Callback<T> done,
                 Ask ask) {
  return runtime.Begin(
      [=, &runtime, done = std::move(done)](Operation op) -> std::shared_ptr<void> {
        auto url = wire::NodeUrl::Parse(text);
        if (by_discv4 && runtime.core().discv4() == nullptr) url = Discv4IsOff();
        if (!url.ok()) {
          runtime.Complete(op, done, url.status());
          return nullptr;
        }
        const auto first = std::make_shared<std::optional<T>>();
        const auto question = [=](const wire::Enode& node, const dht::UrlRequest::Report& report) {
          ask(*url, node, [=](const absl::StatusOr<T>& result) {
            if (result.ok() && !*first) *first = *result;
            report(result.status());
          });
        };
        return std::make_shared<dht::UrlRequest>(runtime.core().url_seeds().request_parts(), *url,
                                                 std::vector<dht::UrlRequest::Question>{question},
                                                 [=, &runtime](const absl::Status& status) {
                                                   status.ok() ? runtime.Complete(op, done, **first)
                                                               : runtime.Complete(op, done, status);
                                                 });
      });
}

// Fetches the node's record by discv5, and has the gate judge it.
void FetchAdmitted(dht::Engine& engine, const wire::NodeUrl& url, const Endpoint& at,
                   const Finish<dht::Contact>& finish) {
  const auto on_contact = [&engine, finish](const absl::StatusOr<dht::Contact>& contact) {
    if (!contact.ok()) return finish(contact);
    engine.gate().Admit(*contact, [contact, finish](const std::optional<dht::Admitted>& admitted) {
      if (admitted) return finish(contact);
      finish(absl::PermissionDeniedError("the gate refused " + contact->ToString()));
    });
  };
  dht::FetchRecordAt(engine.client(), url.key, at, kUrlAttempts, on_contact);
}

}  // namespace

Operation Node::PingUrl(const std::string& url, Callback<Pong> done) {
  const auto ask = [&runtime = *runtime_](const wire::NodeUrl& parsed, const wire::Enode& node,
                                          const Finish<Pong>& finish) {
    dht::Engine& engine = runtime.engine();
    FetchAdmitted(engine, parsed, node.udp, [&engine, finish](const auto& peer) {
      if (!peer.ok()) return finish(peer.status());
      engine.client().Ping(
          *peer, {.attempts = kUrlAttempts, .either_family = false},
          [peer, finish](const dht::PingResult& result) {
            if (result.outcome != dht::Outcome::kAnswered) {
              return finish(
                  absl::DeadlineExceededError("no answer from " + peer->endpoint.ToString()));
            }
            finish(Pong{result.round_trip, result.pong.record_seq, result.pong.observed});
          });
    });
  };
  return AskUrl(*runtime_, url, false, std::move(done), ask);
}

Operation Node::ResolveUrl(const std::string& url, Callback<Record> done) {
  const auto ask = [&runtime = *runtime_](const wire::NodeUrl& parsed, const wire::Enode& node,
                                          const Finish<Record>& finish) {
    FetchAdmitted(runtime.engine(), parsed, node.udp, [finish](const auto& peer) {
      peer.ok() ? finish(peer->record) : finish(peer.status());
    });
  };
  return AskUrl(*runtime_, url, false, std::move(done), ask);
}

absl::Status Node::AddEnodes(const std::vector<std::string>& bootnodes) {
  for (const std::string& url : bootnodes) {
    if (const auto parsed = wire::NodeUrl::Parse(url); !parsed.ok()) return parsed.status();
  }
  absl::Status status;
  runtime_->Call([&] {
    api::Core& core = runtime_->core();
    status = core.discv4() != nullptr ? core.AddBootnodeUrls(bootnodes) : Discv4IsOff();
  });
  return status;
}

Operation Node::PingEnode(const std::string& url, Callback<Pong> done) {
  const auto ask = [&runtime = *runtime_](const wire::NodeUrl& /*parsed*/, const wire::Enode& node,
                                          const Finish<Pong>& finish) {
    runtime.core().discv4()->Ping(dht::Neighbour(node), [finish](const auto& pong) {
      if (!pong.ok()) return finish(pong.status());
      finish(Pong{pong->round_trip, pong->record_seq.value_or(0), pong->observed});
    });
  };
  return AskUrl(*runtime_, url, true, std::move(done), ask);
}

Operation Node::ResolveEnode(const std::string& url, Callback<Record> done) {
  const auto ask = [&runtime = *runtime_](const wire::NodeUrl& /*parsed*/, const wire::Enode& node,
                                          const Finish<Record>& finish) {
    runtime.core().discv4()->Resolve(dht::Neighbour(node), finish);
  };
  return AskUrl(*runtime_, url, true, std::move(done), ask);
}

}  // namespace kadgate
