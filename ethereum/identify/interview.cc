#include "ethereum/identify/interview.h"

#include "ethereum/identify/libp2p.h"
#include "ethereum/identify/rlpx.h"
#include "wire/record.h"

namespace kadgate::ethereum {

void Interview::Receive(ByteView bytes) {
  received_ += bytes.size();
  if (received_ > kMaxInput) End("it sent too much");
  if (ended_) return;
  input_.Append(bytes);
  while (!ended_ && Step(input_)) {
  }
}

void Interview::End(const std::string& cause) {
  if (std::exchange(ended_, true)) return;
  if (!name_) fault_ = cause;
  TakeLeave();
}

std::vector<Dialect> DialectsOf(const Record& record) {
  const auto has_any = [&](std::initializer_list<std::string_view> keys) {
    return std::ranges::any_of(keys, [&](std::string_view key) {
      return !wire::FindEntry(record.encoded(), key).empty();
    });
  };
  const bool rlpx = has_any({"eth", "snap", "opel"});
  const bool libp2p = has_any({"eth2", "opstack", "waku2"});
  if (rlpx == libp2p) return {Dialect::kRlpx, Dialect::kLibp2p};
  return {rlpx ? Dialect::kRlpx : Dialect::kLibp2p};
}

std::unique_ptr<Interview> BeginInterview(Dialect dialect, const Record& record,
                                          crypto::Random& random) {
  const crypto::PublicKey key = wire::UnverifiedRecord(record).key();
  if (dialect == Dialect::kRlpx) return std::make_unique<RlpxInterview>(key, random);
  return std::make_unique<Libp2pInterview>(key, random);
}

}  // namespace kadgate::ethereum
