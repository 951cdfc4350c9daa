#include "ethereum/identify/beacon_requests.h"

#include <bit>

#include "ethereum/identify/multistream.h"

namespace kadgate::ethereum {
namespace {

// Each protocol, and the size of its Status.
constexpr std::pair<std::string_view, size_t> kStatusVersions[] = {
    {"/eth2/beacon_chain/req/status/1/ssz_snappy", 84},
    {"/eth2/beacon_chain/req/status/2/ssz_snappy", 92}};

// Snappy's framing has a CRC-32C, rotated and offset.
uint32_t MaskedCrc(ByteView data) {
  uint32_t crc = UINT32_MAX;
  for (const uint8_t byte : data) {
    crc ^= byte;
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ (crc % 2 == 1 ? 0x82f63b78 : 0);
  }
  return std::rotr(~crc, 15) + 0xa282ead8;
}

// Its size, then one uncompressed chunk. `value` has under 252 bytes.
Bytes SszSnappy(ByteView value) {
  ByteArray<4> crc;
  StoreBigEndian(MaskedCrc(value), crc);
  std::ranges::reverse(crc);
  FieldWriter encoded;
  encoded.Raw(Varint(value.size())).Raw(ByteArray<4>{0xff, 6}).Raw(AsBytes("sNaPpY"));
  encoded.Number(1, 1).Number(1, crc.size() + value.size()).Number(2, 0);
  return encoded.Raw(crc).Raw(value).Finish();
}

}  // namespace

Bytes GoodbyeRequest() {
  return FieldWriter()
      .Raw(Negotiation({kGoodbyeProtocol}).Opening())
      .Raw(SszSnappy(ByteArray<8>{1}))
      .Finish();
}

std::optional<Bytes> StatusResponse(ByteView proposal) {
  constexpr uint8_t kSuccess = 0;
  for (const auto& [protocol, size] : kStatusVersions) {
    if (AsText(proposal) != std::string(protocol) + "\n") continue;
    // To agree is to repeat the proposal.
    FieldWriter response;
    response.Raw(Negotiation({protocol}).Opening()).Number(1, kSuccess);
    return response.Raw(SszSnappy(Bytes(size))).Finish();
  }
  return std::nullopt;
}

}  // namespace kadgate::ethereum
