// Records before they are verified, and the making of new ones.

#ifndef KADGATE_WIRE_RECORD_H_
#define KADGATE_WIRE_RECORD_H_

#include "crypto/secp256k1.h"
#include "kadgate/record.h"

namespace kadgate::wire {

inline constexpr size_t kMaxRecordSize = 300;

NodeId NodeIdOf(const crypto::PublicKey& key);

struct RecordData {
  enum class Signature : uint8_t { kUnchecked, kGood, kBad };

  Bytes encoded;
  uint64_t seq;
  NodeId id;
  crypto::PublicKey key;
  Endpoint udp4;  // Port 0 when absent.
  Endpoint udp6;
  mutable Signature signature = Signature::kUnchecked;  // Never written again once checked.
};

// A well-formed record whose signature may be false. Verifying costs seven times as much as
// parsing, and most records that a lookup sees are never used. Copies share the outcome.
class UnverifiedRecord {
 public:
  // On failure `error`, if given, is set to the cause.
  static std::optional<UnverifiedRecord> Parse(ByteView encoded, const char** error = nullptr);

  explicit UnverifiedRecord(const Record& verified) : data_(verified.data_) {}

  std::optional<Record> Verify() const;

  ByteView encoded() const { return data_->encoded; }
  const NodeId& id() const { return data_->id; }
  uint64_t seq() const { return data_->seq; }
  const crypto::PublicKey& key() const { return data_->key; }
  std::optional<Endpoint> udp4() const { return IfPresent(data_->udp4); }
  std::optional<Endpoint> udp6() const { return IfPresent(data_->udp6); }

 private:
  explicit UnverifiedRecord(std::shared_ptr<const RecordData> data) : data_(std::move(data)) {}

  static std::optional<Endpoint> IfPresent(const Endpoint& endpoint) {
    return endpoint.port != 0 ? std::optional(endpoint) : std::nullopt;
  }

  std::shared_ptr<const RecordData> data_;
};

// The RLP value under `key` in an encoded record, well formed or not. Empty if there is none.
ByteView FindEntry(ByteView encoded, std::string_view key);

// The number from 1 to 65535 under `key`.
std::optional<uint16_t> FindPort(ByteView encoded, std::string_view key);

// For that family. Without "tcp6", "tcp" holds for both.
std::optional<uint16_t> FindTcpPort(ByteView encoded, bool v4);

// Why geth or sigp would refuse a record that is well formed, or null. sigp drops the whole message
// that holds one, so such a record is never relayed, signed into a list, or made ours.
const char* WhyOthersRefuse(ByteView encoded);

// Keys with their values in RLP.
using RecordEntries = std::map<std::string, Bytes, std::less<>>;

Bytes StringValue(ByteView bytes);
Bytes ListValue(ByteView encoded_items);
Bytes UintValue(uint64_t number);

// Fails for a key that users cannot set: those of the identity and the discovery endpoints.
absl::Status CheckFreeKey(const std::string& name);

// Sets "ip" and "udp", or "ip6" and "udp6".
void SetEndpoint(RecordEntries& entries, const Endpoint& endpoint);

// Adds "id" and "secp256k1", and signs. Fails if the result is too large or a value is not RLP.
absl::StatusOr<Record> SignRecord(const crypto::PrivateKey& key, uint64_t seq,
                                  RecordEntries entries);

}  // namespace kadgate::wire

#endif  // KADGATE_WIRE_RECORD_H_
