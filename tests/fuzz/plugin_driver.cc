#include "tests/fuzz/plugin_driver.h"

namespace kadgate::fuzz {
namespace {

// Starting a plug-in reads files, which is slow, but the fake host keeps every link that it made.
constexpr int kRunsPerHost = 200;

const members::Kit& KitOf(const std::string& label) {
  return *std::ranges::find_if(members::Kits(), [&](const members::Kit& kit) {
    return std::string_view(kit.label).starts_with(label);
  });
}

}  // namespace

PluginDriver::PluginDriver(const std::string& label, std::string target)
    : kit_(KitOf(label)), target_(std::move(target)) {
  kit_.prepare(dir_.path(), 2);
  options = kit_.member(dir_.path(), 0);
}

void PluginDriver::Run(uint8_t mode, ByteView data) {
  if (runs_++ % kRunsPerHost == 0) host_ = std::make_unique<test::FakeHost>(kit_.plugin(), options);
  const std::vector<Bytes> pieces = Pieces(data);
  if (mode == kProof) {
    if (pieces.size() < 3) return;
    plugins::Binding binding;
    binding.principal = AsText(pieces[0]);
    binding.evidence = pieces[1];
    binding.proof = pieces[2];
    binding.statement = {1};
    host_->instance().Screen(binding);
    host_->instance().Verify(binding);
    host_->instance().Prove(binding);
    return;
  }
  host_->sides.clear();
  test::FakeLink& link = mode == kAccept ? host_->Accept()
                         : mode == kDial ? host_->Dial()
                                         : host_->Locate(target_);
  for (const Bytes& piece : pieces) {
    if (!link.queries.empty()) link.Answer({});
    (host_->sides.empty() ? link : *host_->sides.back()).Receive(piece);
    host_->Advance(std::chrono::milliseconds(piece[0]));
  }
  Expect(link.principal.empty(), "passing nobody who only replays");
  for (test::FakeLink* side : host_->sides) side->HangUp();
  link.HangUp();
}

std::vector<Bytes> PluginDriver::Seeds() {
  test::FakeHost own(kit_.plugin(), kit_.member(dir_.path(), 0));
  test::FakeHost other(kit_.plugin(), kit_.member(dir_.path(), 1));
  plugins::Binding binding;
  Expect(test::Admit(own, other, &binding).empty(), "admitting a member");

  const std::array<test::FakeLink*, 2> links = {&other.Dial(), &own.Accept()};
  std::array<std::vector<Bytes>, 2> said;
  for (int turn = 0; turn < 40; ++turn) {
    for (const Bytes& bytes : std::exchange(links[turn % 2]->sent, {})) {
      said[turn % 2].push_back(bytes);
      links[1 - turn % 2]->Receive(bytes);
    }
  }
  if (binding.evidence.empty()) binding.evidence = {0};
  return {InputOfPieces(kAccept, said[0]), InputOfPieces(kDial, said[1]),
          InputOfPieces(kProof,
                        {ToBytes(AsBytes(binding.principal)), binding.evidence, binding.proof})};
}

}  // namespace kadgate::fuzz
