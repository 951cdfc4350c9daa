// What the engine counts. A bad packet is ordinary: it costs one increment, and is never logged.

#ifndef KADGATE_DHT_STATS_H_
#define KADGATE_DHT_STATS_H_

#include <array>
#include <cstdint>
#include <string_view>

namespace kadgate::dht {

// Why a packet was not acted on.
enum class Drop : uint8_t {
  kNone,
  kRestricted,
  kBanned,
  kWrongSize,
  kWrongProtocol,
  kMalformedHeader,
  kRateLimited,
  kUnexpectedChallenge,
  kUnexpectedHandshake,
  kMissingRecord,
  kInvalidRecord,
  kForeignRecord,
  kInvalidIdProof,
  kUndecryptable,
  kMalformedMessage,
  kUnexpectedMessage,
  kNotAdmitted,
};

// These are metric labels, and so may not change.
inline constexpr auto kDropNames = std::to_array<std::string_view>(
    {"none", "restricted", "banned", "wrong_size", "wrong_protocol", "malformed_header",
     "rate_limited", "unexpected_challenge", "unexpected_handshake", "missing_record",
     "invalid_record", "foreign_record", "invalid_id_proof", "undecryptable", "malformed_message",
     "unexpected_message", "not_admitted"});
static_assert(kDropNames.size() == static_cast<size_t>(Drop::kNotAdmitted) + 1);

struct Stats {
  uint64_t dropped(Drop reason) const { return drops[static_cast<size_t>(reason)]; }

  uint64_t packets_received = 0;
  uint64_t packets_sent = 0;
  uint64_t bytes_received = 0;
  uint64_t bytes_sent = 0;
  uint64_t challenges_sent = 0;
  uint64_t handshakes_started = 0;
  uint64_t handshakes_accepted = 0;
  uint64_t requests_served = 0;
  uint64_t requests_made = 0;
  uint64_t requests_failed = 0;
  uint64_t requests_paced = 0;
  uint64_t lookups = 0;
  std::array<uint64_t, kDropNames.size()> drops{};
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_STATS_H_
