// Ethereum Node Records (EIP-778).

#ifndef KADGATE_RECORD_H_
#define KADGATE_RECORD_H_

#include <map>
#include <memory>

#include "absl/status/statusor.h"
#include "kadgate/address.h"

namespace kadgate {

namespace wire {
struct RecordData;
class UnverifiedRecord;
}  // namespace wire

// A value for a record's entry. Clients expect each key's value to be of one kind: `tcp` is an
// integer, `eth2` bytes, and `eth` a list. Frozen.
class KADGATE_EXPORT RecordValue {
 public:
  static RecordValue FromBytes(ByteView bytes);
  static RecordValue FromText(std::string_view text);
  static RecordValue FromInteger(uint64_t number);
  static RecordValue FromList(const std::vector<RecordValue>& items);

  // One item of any kind, in canonical RLP.
  static absl::StatusOr<RecordValue> FromRlp(ByteView encoded);

  // "rlp:HEX", "int:DECIMAL", "text:TEXT", or hex for bytes.
  static absl::StatusOr<RecordValue> Parse(std::string_view text);

  const Bytes& rlp() const { return rlp_; }

 private:
  explicit RecordValue(Bytes rlp) : rlp_(std::move(rlp)) {}

  Bytes rlp_;
};

// What a node says about itself, under a signature that has been verified. It never changes, is
// cheap to copy, and may be shared between threads. Views into it live as long as any copy does.
// Frozen.
class KADGATE_EXPORT Record {
 public:
  // From the text form, "enr:...". The error says what is wrong with it.
  static absl::StatusOr<Record> Parse(std::string_view text);
  static absl::StatusOr<Record> Decode(ByteView encoded);

  std::string ToString() const;
  ByteView encoded() const;

  const NodeId& id() const;

  // Of two records of one node, the one with the higher number is the newer.
  uint64_t seq() const;

  // The discovery endpoints. Absent unless both the address and a port above 0 are well formed.
  std::optional<Endpoint> udp4() const;
  std::optional<Endpoint> udp6() const;

  // What discv4 calls the node, "enode://...", at the first of those endpoints.
  std::optional<std::string> EnodeUrl() const;

  // The value under `key`, if it is there and is a byte string rather than a list.
  std::optional<ByteView> Get(std::string_view key) const;

  // Every key, with its value still in RLP.
  std::map<std::string_view, ByteView> Entries() const;

  bool operator==(const Record& other) const;

 private:
  friend class wire::UnverifiedRecord;
  explicit Record(std::shared_ptr<const wire::RecordData> data) : data_(std::move(data)) {}

  std::shared_ptr<const wire::RecordData> data_;
};

}  // namespace kadgate

#endif  // KADGATE_RECORD_H_
