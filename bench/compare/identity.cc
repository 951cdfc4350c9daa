#include "bench/compare/identity.h"

namespace kadgate::compare {

crypto::PrivateKey NumberedKey(std::string_view series, uint64_t number) {
  ByteArray<8> counter;
  StoreBigEndian(number, counter);
  return crypto::PrivateKey::Parse(crypto::Sha256({AsBytes(series), counter})).value();
}

wire::RecordEntries TypicalEntries() {
  return {{"attnets", wire::StringValue(Bytes(8, 0x30))},
          {"eth2", wire::StringValue(Bytes(16, 0xff))},
          {"syncnets", wire::StringValue(Bytes(1, 0))},
          {"tcp", wire::UintValue(9000)}};
}

Record TypicalRecord(const crypto::PrivateKey& key, const std::optional<Endpoint>& endpoint) {
  wire::RecordEntries entries = TypicalEntries();
  if (endpoint) wire::SetEndpoint(entries, *endpoint);
  return wire::SignRecord(key, 1, std::move(entries)).value();
}

}  // namespace kadgate::compare
