// Crawls a network, and prints the record of every node that answers.
//
//   crawl RECORD|ENRTREE_URL [DNS_SERVER]

#include <kadgate/node.h>

#include <future>
#include <iostream>

int Fail(const absl::Status& status) {
  std::cerr << status.message() << '\n';
  return 1;
}

int main(int argc, char** argv) {
  if (argc < 2) return Fail(absl::InvalidArgumentError("usage: crawl RECORD|URL [DNS_SERVER]"));
  kadgate::NodeOptions options;
  options.client_only = true;
  if (const auto record = kadgate::Record::Parse(argv[1]); record.ok()) {
    options.bootnodes = {*record};
  } else {
    options.dns_lists = {argv[1]};
    options.dns.resolver = argc > 2 ? argv[2] : "";
  }

  std::promise<absl::StatusOr<kadgate::CrawlResult>> promise;  // Outlives the node.
  const auto node = kadgate::Node::Start(options);
  if (!node.ok()) return Fail(node.status());
  (*node)->Crawl({}, [&](auto result) { promise.set_value(std::move(result)); });

  const auto result = promise.get_future().get();
  if (!result.ok()) return Fail(result.status());
  for (const kadgate::CrawledNode& each : result->nodes) {
    if (each.state == kadgate::CrawlState::kAnswered) std::cout << each.record.ToString() << '\n';
  }
}
