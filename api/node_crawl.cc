// The functions of Node that crawl, once or again and again.

#include "api/runtime.h"
#include "dht/monitor/monitor.h"

namespace kadgate {
namespace {

// A handshake is two packets, and peers wait one second for the second.
constexpr int kLeastRate = 2;

absl::Status CheckCanCrawl(api::Runtime& runtime, int rate) {
  if (!runtime.engine().config().client_only) {
    return absl::FailedPreconditionError(
        "a crawl paces all of its node's packets, so that node must be client_only");
  }
  if (runtime.IsLive(runtime.crawl_operation)) {
    return absl::FailedPreconditionError("this node is crawling already");
  }
  if (rate == 0 || rate >= kLeastRate) return absl::OkStatus();
  return absl::InvalidArgumentError("a crawl needs a rate of 2 packets a second or more");
}

dht::CrawlOptions AtRate(int rate) {
  return rate == 0 ? dht::CrawlOptions() : dht::CrawlOptions{.rate = rate, .loopback_rate = rate};
}

// Takes the place of a crawl that has ended a moment ago. Returns the operation's state.
std::shared_ptr<void> ClaimCrawl(api::Runtime& runtime, Operation op) {
  const auto clear = [&runtime] {
    runtime.crawler.reset();
    runtime.monitor.reset();
  };
  clear();
  runtime.crawl_operation = op;
  return api::OnEnd([&runtime, op, clear] {
    if (runtime.crawl_operation == op) clear();
  });
}

// Each event reaches the user in a later turn, and only while the operation is live.
MonitorEvents Deferred(api::Runtime& runtime, Operation op,
                       const std::shared_ptr<MonitorEvents>& user) {
  const auto defer = [&](auto event) {
    return [&runtime, op, user, event](auto value) {
      runtime.Defer([&runtime, op, user, event, value = std::move(value)]() mutable {
        if (runtime.IsLive(op) && (*user).*event) ((*user).*event)(std::move(value));
      });
    };
  };
  return {defer(&MonitorEvents::on_joined), defer(&MonitorEvents::on_left),
          defer(&MonitorEvents::on_updated), defer(&MonitorEvents::on_crawl)};
}

absl::Status CheckCanMonitor(api::Runtime& runtime, const MonitorOptions& options) {
  if (absl::Status status = CheckCanCrawl(runtime, options.rate); !status.ok()) return status;
  if (options.interval < std::chrono::seconds(1) || options.interval > std::chrono::weeks(1)) {
    return absl::InvalidArgumentError("a monitor needs an interval from a second to a week");
  }
  if (options.resume.empty() && runtime.engine().seeds().empty() &&
      !runtime.core().awaits_seeds() && runtime.core().url_seeds().empty()) {
    return absl::InvalidArgumentError("no node to start from");
  }
  return absl::OkStatus();
}

}  // namespace

Operation Node::Crawl(const CrawlOptions& options, Callback<CrawlResult> done) {
  api::Runtime& runtime = *runtime_;
  return runtime.BeginOnceSeeded(
      [&runtime, options, done = std::move(done)](Operation op) -> std::shared_ptr<void> {
        if (const absl::Status status = CheckCanCrawl(runtime, options.rate); !status.ok()) {
          runtime.Complete(op, done, status);
          return nullptr;
        }
        std::shared_ptr<void> claim = ClaimCrawl(runtime, op);
        dht::CrawlOptions settings = AtRate(options.rate);
        settings.keep_neighbours = options.neighbours;
        runtime.crawler = std::make_shared<dht::Crawler>(
            runtime.engine(), settings,
            [&runtime, op, done] { runtime.Complete(op, done, runtime.crawler->Result()); });
        dht::Crawler& crawler = *runtime.crawler;
        crawler.AddSeeds(runtime.core().bootnodes());
        crawler.Resume(options.resume);
        if (crawler.unfinished() == 0) {
          runtime.crawler.reset();
          runtime.Complete(op, done,
                           runtime.core().url_seeds().empty()
                               ? absl::InvalidArgumentError("no node to start from")
                               : absl::UnavailableError("no bootnode answered by discv5"));
        }
        return claim;
      });
}

absl::StatusOr<Operation> Node::Monitor(const MonitorOptions& options, MonitorEvents events) {
  api::Runtime& runtime = *runtime_;
  absl::StatusOr<Operation> result = absl::FailedPreconditionError("the node has stopped");
  runtime.Call([&] {
    if (const absl::Status status = CheckCanMonitor(runtime, options); !status.ok()) {
      result = status;
      return;
    }
    result = runtime.Begin([&](Operation op) {
      std::shared_ptr<void> claim = ClaimCrawl(runtime, op);
      runtime.monitor = std::make_shared<dht::Monitor>(
          runtime.engine(), runtime.core().bootnodes(), AtRate(options.rate), options.interval,
          Deferred(runtime, op, std::make_shared<MonitorEvents>(std::move(events))));
      for (const WatchedNode& node : options.resume) runtime.monitor->uptime().Resume(node);
      return claim;
    });
  });
  return result;
}

absl::StatusOr<CrawlResult> Node::CrawlSoFar() const {
  absl::StatusOr<CrawlResult> result = absl::NotFoundError("no crawl is running");
  runtime_->Call([&] {
    if (runtime_->crawler && runtime_->IsLive(runtime_->crawl_operation)) {
      result = runtime_->crawler->Result();
    }
  });
  return result;
}

}  // namespace kadgate
