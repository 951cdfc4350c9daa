#include "tests/admission/fixture.h"

namespace kadgate::test {

PortRange::PortRange(int count) {
  const auto open = [](bool stream, int port) {
    return io::Socket::Listen(stream, Endpoint::Parse("127.0.0.1", port).value());
  };
  for (; first_ < 30000; first_ += count) {
    auto claim = open(true, first_);
    for (int i = 0; i < count && claim.ok(); ++i) {
      if (auto probe = open(false, first_ + i); !probe.ok()) claim = std::move(probe);
    }
    if (!claim.ok()) continue;
    claim_ = *std::move(claim);
    return;
  }
  throw std::runtime_error("no range of ports is free");
}

NodeOptions RealNetwork::Options(const std::vector<std::string>& specs) {
  NodeOptions options;
  options.listen = {Endpoint::Parse("127.0.0.1:0").value_or(Endpoint())};
  // All the nodes take turns on one thread, perhaps under a sanitizer.
  options.request_timeout = std::chrono::seconds(5);
  options.gate.specs = specs;
  for (const members::Kit& kit : members::Kits())
    options.gate.linked_plugins.push_back(kit.plugin());
  return options;
}

api::Core& RealNetwork::Start(const NodeOptions& options) {
  auto node = api::Core::Start(options, loop_.get());
  if (!node.ok()) throw std::runtime_error(node.status().ToString());
  return *nodes_.emplace_back(*std::move(node));
}

void RealNetwork::Stop(api::Core& node) {
  std::erase_if(nodes_, [&](const auto& each) { return each.get() == &node; });
}

dht::Contact RealNetwork::ContactOf(api::Core& node) {
  return {node.engine().record(), node.listening().front()};
}

bool RealNetwork::Admits(api::Core& verifier, api::Core& peer) {
  const auto result = std::make_shared<std::optional<bool>>();
  verifier.engine().gate().Admit(ContactOf(peer),
                                 [result](const auto& token) { *result = token.has_value(); });
  EXPECT_TRUE(loop_.RunUntil([&] { return result->has_value(); }));
  return result->value_or(false);
}

std::vector<dht::Contact> RealNetwork::Lookup(api::Core& from, const NodeId& target) {
  std::optional<std::vector<dht::Contact>> closest;
  const dht::Lookup lookup(from.engine().lookups(), target, {},
                           [&](const dht::LookupResult& result) { closest = result.closest; });
  EXPECT_TRUE(loop_.RunUntil([&] { return closest.has_value(); }));
  return closest.value_or(std::vector<dht::Contact>());
}

}  // namespace kadgate::test
