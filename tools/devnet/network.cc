#include "tools/devnet/network.h"

#include <cmath>
#include <csignal>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "dht/settle.h"
#include "tools/network_flags.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

// So many nodes join at a time. All at once would queue more work than fits in their timeouts.
constexpr size_t kJoiningAtOnce = 8;

}  // namespace

Devnet::Dice::Dice(const std::optional<int>& seed)
    : state_(seed ? crypto::Sha256({AsBytes(std::to_string(*seed))})
                  : crypto::SystemRandom().Array<32>()) {}

void Devnet::Dice::Generate(std::span<uint8_t> out) {
  for (size_t at = 0; at < out.size(); at += state_.size()) {
    state_ = crypto::Sha256({state_});
    // Not the state itself, or one node's key would give away the next.
    const crypto::Hash bytes = crypto::Sha256({state_, state_});
    std::copy_n(bytes.begin(), std::min(bytes.size(), out.size() - at), &out[at]);
  }
}

Devnet::Devnet(DevnetPlan plan, EventLoop& loop,
               std::function<void(const std::vector<Record>&)> on_ready)
    : plan_(std::move(plan)),
      gated_(!plan_.first.gate.specs.empty()),
      loop_(loop),
      on_ready_(std::move(on_ready)),
      dice_(plan_.seed),
      records_(4 * plan_.nodes) {}

NodeOptions Devnet::OptionsFor(int index) {
  NodeOptions options = plan_.first;
  options.shared_dir.clear();  // Each node stands for a host of its own.
  for (std::string& spec : options.gate.specs) {
    absl::StrReplaceAll({{"{n}", std::to_string(index)}}, &spec);
  }
  if (index > 0) {
    options.key_file.clear();
    options.bootnodes.clear();
    for (Endpoint& endpoint : options.listen) endpoint.port = 0;
  }
  if (options.key_file.empty()) options.secret_key = ToBytes(dice_.Array<32>());
  if (std::floor((index + 1) * plan_.some_share) > std::floor(index * plan_.some_share)) {
    for (const auto& [key, value] : plan_.some_values) options.values.insert_or_assign(key, value);
  }
  return options;
}

absl::Status Devnet::Start() {
  // Thousands of nodes that keep looking for each other would take the whole machine. They need to
  // only if there are others to meet, or verdicts to get.
  const auto adjust = [this](dht::Config& config) {
    config.maintain_table = !plan_.frozen;
    config.refresh = gated_ || HasBootnodes(plan_.first);
  };
  for (int i = 0; i < plan_.nodes; ++i) {
    auto node = api::Core::Start(OptionsFor(i), loop_.get(), {&records_, adjust});
    if (!node.ok()) return node.status();
    nodes_.push_back(*std::move(node));
    endpoints_.insert(nodes_.back()->listening().begin(), nodes_.back()->listening().end());
    ShowProgress("started", nodes_.size());
  }
  if (gated_) {
    loop_.OnSignal(SIGHUP, [this] {
      absl::Status status;
      for (const auto& node : nodes_) status.Update(node->gates().Reload());
      LogReload(status);
    });
  }
  joins_.resize(nodes_.size());
  nodes_.front()->scheduler().Post({}, [this] { gated_ ? OnJoined() : Settle(); });
  return absl::OkStatus();
}

void Devnet::Settle() {
  std::vector<std::pair<dht::Engine*, dht::Contact>> all;
  for (const auto& node : nodes_) {
    dht::Engine& engine = node->engine();
    if (const auto own = engine.addresses().Choose(engine.record()))
      all.emplace_back(&engine, *own);
  }
  dht::SettleTables(std::move(all), dice_);
  Finish();
}

// Nobody gets past a gate without an examination, so these nodes join as any other would.
void Devnet::OnJoined() {
  if (++joined_ == nodes_.size()) return Finish();
  ShowProgress("joined", joined_);
  while (started_ < nodes_.size() && started_ - joined_ < std::min(joined_, kJoiningAtOnce)) {
    const size_t index = started_++;
    dht::Engine& engine = nodes_[index]->engine();
    engine.Join({nodes_.front()->engine().record()});
    joins_[index] =
        std::make_unique<dht::Lookup>(engine.lookups(), engine.id(), dht::LookupOptions(),
                                      [this, index](const dht::LookupResult&) {
                                        joins_[index].reset();
                                        OnJoined();
                                      });
  }
}

// The keys are random, so the last nodes are as good as any to be the dead.
void Devnet::Finish() {
  const auto dead = std::min<size_t>(std::llround(plan_.nodes * plan_.dead), nodes_.size() - 1);
  std::vector<Record> live;
  for (const auto& node : nodes_) {
    const bool is_live = live.size() + dead < nodes_.size();
    if (is_live) live.push_back(node->engine().record());
    if (is_live && plan_.line.is_perfect()) continue;
    lines_.push_back(std::make_unique<EmulatedLink>(*node, plan_.line, endpoints_));
    if (!is_live) lines_.back()->Cut();
  }
  on_ready_(live);
}

void Devnet::ShowProgress(const char* done, size_t count) {
  const auto now = std::chrono::steady_clock::now();
  if (now - last_progress_ < std::chrono::seconds(1)) return;
  last_progress_ = now;
  Log(LogLevel::kInfo, absl::StrCat(count, " of ", plan_.nodes, " nodes have ", done));
}

}  // namespace kadgate::tools
