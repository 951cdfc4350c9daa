// Many nodes on one loop.

#ifndef KADGATE_TOOLS_DEVNET_NETWORK_H_
#define KADGATE_TOOLS_DEVNET_NETWORK_H_

#include "tools/devnet/emulated_link.h"
#include "tools/event_loop.h"

namespace kadgate::tools {

struct DevnetPlan {
  NodeOptions first;  // The key, the ports and the bootnodes are the first node's alone.
  int nodes = 16;
  double dead = 0;
  LinkConditions line;
  bool frozen = false;
  std::optional<int> seed;

  // Further entries, for that share of the nodes.
  std::map<std::string, RecordValue> some_values;
  double some_share = 0;
};

class Devnet {
 public:
  // `on_ready` is given the live nodes' records, the first node's first.
  Devnet(DevnetPlan plan, EventLoop& loop,
         std::function<void(const std::vector<Record>&)> on_ready);

  absl::Status Start();

 private:
  // The same bytes for the same seed.
  class Dice final : public crypto::Random {
   public:
    explicit Dice(const std::optional<int>& seed);

   private:
    void Generate(std::span<uint8_t> out) override;

    crypto::Hash state_;
  };

  NodeOptions OptionsFor(int index);
  void Settle();
  void OnJoined();
  void Finish();
  void ShowProgress(const char* done, size_t count);

  const DevnetPlan plan_;
  const bool gated_;
  EventLoop& loop_;
  const std::function<void(const std::vector<Record>&)> on_ready_;
  Dice dice_;
  dht::RecordCache records_;
  std::set<Endpoint> endpoints_;
  std::vector<std::unique_ptr<EmulatedLink>> lines_;
  std::vector<std::unique_ptr<api::Core>> nodes_;
  std::vector<std::unique_ptr<dht::Lookup>> joins_;
  size_t started_ = 1;
  size_t joined_ = 0;
  std::chrono::steady_clock::time_point last_progress_ = std::chrono::steady_clock::now();
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_DEVNET_NETWORK_H_
