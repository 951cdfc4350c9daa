// The functions of Node that crawl.

#include "api/runtime.h"
#include "dht/crawl/crawler.h"

namespace kadgate {
namespace {

// A handshake is two packets, and peers wait one second for the second.
constexpr int kLeastRate = 2;

absl::Status CheckCanCrawl(api::Runtime& runtime, const CrawlOptions& options) {
  if (!runtime.engine().config().client_only) {
    return absl::FailedPreconditionError(
        "a crawl paces all of its node's packets, so that node must be client_only");
  }
  if (runtime.IsLive(runtime.crawl_operation)) {
    return absl::FailedPreconditionError("this node is crawling already");
  }
  if (options.rate == 0 || options.rate >= kLeastRate) return absl::OkStatus();
  return absl::InvalidArgumentError("a crawl needs a rate of 2 packets a second or more");
}

}  // namespace

Operation Node::Crawl(const CrawlOptions& options, Callback<CrawlResult> done) {
  api::Runtime& runtime = *runtime_;
  return runtime.BeginOnceSeeded(
      [&runtime, options, done = std::move(done)](Operation op) -> std::shared_ptr<void> {
        if (const absl::Status status = CheckCanCrawl(runtime, options); !status.ok()) {
          runtime.Complete(op, done, status);
          return nullptr;
        }
        runtime.crawler.reset();  // One that has ended a moment ago.
        dht::CrawlOptions settings{.keep_neighbours = options.neighbours};
        if (options.rate != 0) settings.rate = settings.loopback_rate = options.rate;
        runtime.crawl_operation = op;
        runtime.crawler = std::make_shared<dht::Crawler>(
            runtime.engine(), settings,
            [&runtime, op, done] { runtime.Complete(op, done, runtime.crawler->Result()); });
        dht::Crawler& crawler = *runtime.crawler;
        for (const Record& record : runtime.core().bootnodes()) crawler.Add(record);
        for (const dht::Contact& seed : runtime.engine().seeds()) crawler.Add(seed.record);
        crawler.Resume(options.resume);
        if (crawler.unfinished() == 0) {
          runtime.crawler.reset();
          runtime.Complete(op, done, absl::InvalidArgumentError("no node to start from"));
        }
        return api::OnEnd([&runtime, op] {
          if (runtime.crawl_operation == op) runtime.crawler.reset();
        });
      });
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
