// Bounds how often one signed request is answered. It names no recipient and has no nonce, so
// whoever has seen it can send it again, from its signer's address, until it expires.

#ifndef KADGATE_DHT_DISCV4_REPLAY_GUARD_H_
#define KADGATE_DHT_DISCV4_REPLAY_GUARD_H_

#include "dht/contact.h"
#include "wire/discv4.h"
#include "wire/keyed_hash.h"

namespace kadgate::dht::discv4 {

// In fixed memory. A request is forgotten when another takes its cell, which no peer can aim at.
class ReplayGuard {
 public:
  // Another client's retry may be the same packet again.
  static constexpr uint32_t kMaxAnswers = 3;

  // By what is signed, since anybody can alter the signature and with it the packet's hash.
  bool MayAnswer(const NodeId& signer, const wire::discv4::Packet& request) {
    constexpr size_t kHashAndSignature = 32 + 65;
    const uint64_t hash =
        wire::HashBytes(request.datagram.subspan(kHashAndSignature)) ^ wire::KeyedHash()(signer);
    cells_.resize(kCells);
    Cell& cell = cells_[hash % kCells];
    const auto fingerprint = static_cast<uint16_t>(hash >> 48);
    if (cell.fingerprint != fingerprint) cell = {fingerprint, 0};
    if (cell.answers == kMaxAnswers) return false;
    ++cell.answers;
    return true;
  }

 private:
  // At the default rate limit, twice what can come in the life of a packet.
  static constexpr size_t kCells = 65536;

  struct Cell {
    uint16_t fingerprint = 0;
    uint8_t answers = 0;
  };

  std::vector<Cell> cells_;  // Empty until first used.
};

}  // namespace kadgate::dht::discv4

#endif  // KADGATE_DHT_DISCV4_REPLAY_GUARD_H_
