#include "bench/compare/identity.h"

namespace kadgate::compare {

crypto::PrivateKey NumberedKey(std::string_view series, uint64_t number) {
  ByteArray<8> counter;
  StoreBigEndian(number, counter);
  return crypto::PrivateKey::Parse(crypto::Sha256({AsBytes(series), counter})).value();
}

Record TypicalRecord(const crypto::PrivateKey& key) {
  return wire::SignRecord(key, 1,
                          {{"attnets", wire::StringValue(Bytes(8, 0x30))},
                           {"eth2", wire::StringValue(Bytes(16, 0xff))},
                           {"syncnets", wire::StringValue(Bytes(1, 0))},
                           {"tcp", wire::UintValue(9000)}})
      .value();
}

Record RecordOfAnySize(const crypto::PrivateKey& key, const Endpoint& endpoint) {
  constexpr size_t kMostPadding = 162;
  wire::RecordEntries entries;
  wire::SetEndpoint(entries, endpoint);
  const size_t padding = LoadBigEndian(ByteView(key.secret()).first(4)) % (kMostPadding + 1);
  if (padding > 0) entries["z"] = wire::StringValue(Bytes(padding, 0x30));
  return wire::SignRecord(key, 1, std::move(entries)).value();
}

}  // namespace kadgate::compare
