// What a node offers a plug-in at its start and at a reload, through the public API.

#include <future>

#include "auth_plugins/erlang/plugin.h"
#include "kadgate/node.h"
#include "tests/admission/fixture.h"

namespace kadgate::test {
namespace {

class PluginLife : public RealNetwork {
 protected:
  std::unique_ptr<Node> StartNode() {
    NodeOptions options = Options({"erlang:cookie-file=" + dir_.Write("cookie", "c")});
    options.gate.linked_plugins = {&plugin_};
    options.data_dir = dir_ / "data";
    return Node::Start(options).value();
  }

  kadgate_auth_plugin plugin_ = *kadgate_plugin_erlang();
};

TEST_F(PluginLife, WhatIsStoredInsideCreateOnTheFirstStartIsThereOnTheSecond) {
  static std::vector<bool> found;
  plugin_.create = [](const kadgate_auth_host* host, auto... rest) {
    const kadgate_auth_bytes key{AsBytes("k").data(), 1};
    found.push_back(host->load(host->context, key, {}));
    EXPECT_TRUE(host->store(host->context, key, key, INT64_MAX));
    return kadgate_plugin_erlang()->create(host, rest...);
  };
  for (int i = 0; i < 2; ++i) StartNode();
  EXPECT_EQ(found, (std::vector{false, true}));
}

TEST_F(PluginLife, TheNodeServesWhileAReloadIsPrepared) {
  static std::promise<void> release;
  static const std::shared_future<void> released = release.get_future();
  plugin_.prepare_reload = [](void*) { released.wait(); };
  const auto node = StartNode();
  std::array<std::promise<absl::Status>, 2> reloads;
  for (auto& each : reloads)
    node->ReloadGateInBackground(
        [&each](absl::Status status) { each.set_value(std::move(status)); });

  std::promise<absl::Status> pinged;
  const auto visitor = Node::Start(Options()).value();
  visitor->Ping(node->record(),
                [&](const absl::StatusOr<Pong>& pong) { pinged.set_value(pong.status()); });
  EXPECT_TRUE(pinged.get_future().get().ok());

  dir_.Write("cookie", "");
  release.set_value();
  for (auto& each : reloads) EXPECT_TRUE(absl::IsInvalidArgument(each.get_future().get()));
}

}  // namespace
}  // namespace kadgate::test
