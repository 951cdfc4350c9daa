#include "wire/record.h"

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "crypto/keccak.h"
#include "wire/rlp.h"

namespace kadgate::wire {
namespace {

constexpr std::string_view kTextPrefix = "enr:";

// A reader at the first key.
RlpReader PairsOf(ByteView encoded) {
  RlpReader items(RlpReader(encoded).List());
  items.Item();
  items.Item();
  return items;
}

ByteView FindString(ByteView encoded, std::string_view key) {
  return RlpReader(FindEntry(encoded, key)).String();
}

Endpoint FindEndpoint(ByteView encoded, bool v4) {
  const ByteView address = FindString(encoded, v4 ? "ip" : "ip6");
  // EIP-778: without "udp6", "udp" holds for both addresses.
  const auto port = FindPort(encoded, v4 || FindEntry(encoded, "udp6").empty() ? "udp" : "udp6");
  const auto ip = IpAddress::FromBytes(address);
  if (!ip || !port || ip->is_v4() != v4) return {};
  return {*ip, *port};
}

// `content` is the sequence number and the pairs.
crypto::Hash SigningHash(ByteView content) {
  return crypto::Keccak256({RlpWriter().ListHeader(content.size()).bytes(), content});
}

// What is wrong with the layout of a record, or null.
const char* CheckLayout(ByteView encoded, uint64_t& seq) {
  if (encoded.size() > kMaxRecordSize) return "it is longer than 300 bytes";
  RlpReader whole(encoded);
  RlpReader items(whole.List());
  if (!whole.finished()) return "it is cut short, or is not one RLP list";
  if (items.String().size() != sizeof(crypto::Signature)) return "it has no 64-byte signature";
  seq = items.Uint();
  if (!items.ok()) return "its sequence number is not a canonical 64-bit integer";
  for (std::optional<std::string_view> previous; items.more();) {
    const std::string_view key = AsText(items.String());
    items.Item();
    if (!items.ok()) return "it has a malformed key or value";
    if (previous && *previous >= key) return "its keys are not sorted and unique";
    previous = key;
  }
  if (AsText(FindString(encoded, "id")) != "v4") return "its identity scheme is not \"v4\"";
  return nullptr;
}

// A payload that did not fit follows its header all the same, so a record is refused for its size.
Bytes Whole(const RlpWriter& writer, ByteView payload) {
  Bytes value = ToBytes(writer.bytes());
  if (!writer.ok()) value.insert(value.end(), payload.begin(), payload.end());
  return value;
}

absl::Status Invalid(const char* cause) {
  return absl::InvalidArgumentError(absl::StrCat("not a valid record: ", cause));
}

}  // namespace

NodeId NodeIdOf(const crypto::PublicKey& key) { return {crypto::Keccak256({key.Coordinates()})}; }

ByteView FindEntry(ByteView encoded, std::string_view key) {
  for (RlpReader pairs = PairsOf(encoded); pairs.more();) {
    const bool found = AsText(pairs.String()) == key;
    const ByteView value = pairs.Item();
    if (found) return value;
  }
  return {};
}

std::optional<uint16_t> FindPort(ByteView encoded, std::string_view key) {
  // Some clients write every port in two bytes, so a leading zero is let through.
  const ByteView bytes = FindString(encoded, key);
  if (bytes.size() > 2 || LoadBigEndian(bytes) == 0) return std::nullopt;
  return static_cast<uint16_t>(LoadBigEndian(bytes));
}

std::optional<uint16_t> FindTcpPort(ByteView encoded, bool v4) {
  return FindPort(encoded, v4 || FindEntry(encoded, "tcp6").empty() ? "tcp" : "tcp6");
}

const char* WhyOthersRefuse(ByteView encoded) {
  for (RlpReader pairs = PairsOf(encoded); pairs.more();) {
    const std::string_view key = AsText(pairs.String());
    RlpReader value(pairs.Item());
    if (key == "tcp" || key == "tcp6" || key == "udp" || key == "udp6") {
      if (value.Uint() > UINT16_MAX || !value.ok()) {
        return "its tcp or udp port is not a number up to 65535 without leading zeros";
      }
    } else if (key == "ip" || key == "ip6") {
      if (value.String().size() != (key == "ip" ? 4 : 16))
        return "its IP address has a wrong length";
    } else if (key == "ed25519" && (value.String(), !value.ok())) {
      return "its ed25519 key is a list";
    }
  }
  return nullptr;
}

std::optional<UnverifiedRecord> UnverifiedRecord::Parse(ByteView encoded, const char** error) {
  uint64_t seq = 0;
  const char* cause = CheckLayout(encoded, seq);
  if (cause == nullptr) {
    const ByteView point = FindString(encoded, "secp256k1");
    if (const auto key = crypto::PublicKey::Parse(point); key && point.size() == 33) {
      return UnverifiedRecord(std::make_shared<RecordData>(
          RecordData{ToBytes(encoded), seq, NodeIdOf(*key), *key, FindEndpoint(encoded, true),
                     FindEndpoint(encoded, false)}));
    }
    cause = "it has no compressed secp256k1 public key";
  }
  if (error != nullptr) *error = cause;
  return std::nullopt;
}

std::optional<Record> UnverifiedRecord::Verify() const {
  using enum RecordData::Signature;
  if (data_->signature == kUnchecked) {
    RlpReader items(RlpReader(encoded()).List());
    const auto signature = ToArray<64>(items.String());
    data_->signature = key().Verify(SigningHash(items.rest()), signature) ? kGood : kBad;
  }
  if (data_->signature == kBad) return std::nullopt;
  return Record(data_);
}

Bytes StringValue(ByteView bytes) { return Whole(RlpWriter().String(bytes), bytes); }

Bytes ListValue(ByteView encoded_items) {
  return Whole(RlpWriter().List(encoded_items), encoded_items);
}

Bytes UintValue(uint64_t number) { return ToBytes(RlpWriter().Uint(number).bytes()); }

absl::Status CheckFreeKey(const std::string& name) {
  for (const char* reserved : {"id", "secp256k1", "ip", "udp", "ip6", "udp6"}) {
    if (name == reserved) {
      return absl::InvalidArgumentError(
          "the record key \"" + name + "\" is set by the node; to choose an address, advertise it");
    }
  }
  return name.empty() ? absl::InvalidArgumentError("a record key cannot be empty")
                      : absl::OkStatus();
}

void SetEndpoint(RecordEntries& entries, const Endpoint& endpoint) {
  const bool v4 = endpoint.ip.is_v4();
  entries[v4 ? "ip" : "ip6"] = StringValue(endpoint.ip.bytes());
  entries[v4 ? "udp" : "udp6"] = UintValue(endpoint.port);
}

absl::StatusOr<Record> SignRecord(const crypto::PrivateKey& key, uint64_t seq,
                                  RecordEntries entries) {
  entries["id"] = StringValue(AsBytes("v4"));
  entries["secp256k1"] = StringValue(key.public_key().Compressed());
  RlpWriter content;
  content.Uint(seq);
  for (const auto& [name, value] : entries) {
    content.String(AsBytes(name)).Raw(value);
    if (RlpReader reader(value); content.ok() && (reader.Item(), !reader.finished())) {
      return absl::InvalidArgumentError(
          absl::StrCat("the value of record key \"", Printable(name), "\" is not one RLP item"));
    }
  }
  RlpWriter items;
  items.String(key.Sign(SigningHash(content.bytes()))).Raw(content.bytes());
  RlpWriter record;
  record.List(items.bytes());
  if (!content.ok() || !items.ok() || !record.ok() || record.bytes().size() > kMaxRecordSize) {
    return absl::InvalidArgumentError(
        "the record would be longer than 300 bytes; remove or shorten an entry");
  }
  return Record::Decode(record.bytes());
}

}  // namespace kadgate::wire

namespace kadgate {

absl::StatusOr<Record> Record::Parse(std::string_view text) {
  if (!text.starts_with(wire::kTextPrefix)) return wire::Invalid("it does not start with \"enr:\"");
  text.remove_prefix(wire::kTextPrefix.size());
  std::string encoded;
  if (!absl::WebSafeBase64Unescape({text.data(), text.size()}, &encoded)) {
    return wire::Invalid("it is cut short, or is not URL-safe base64");
  }
  return Decode(AsBytes(encoded));
}

absl::StatusOr<Record> Record::Decode(ByteView encoded) {
  const char* cause = "its signature is wrong";
  if (const auto parsed = wire::UnverifiedRecord::Parse(encoded, &cause)) {
    if (auto record = parsed->Verify()) return *std::move(record);
  }
  return wire::Invalid(cause);
}

std::string Record::ToString() const {
  const std::string_view raw = AsText(encoded());
  return std::string(wire::kTextPrefix) + absl::WebSafeBase64Escape({raw.data(), raw.size()});
}

ByteView Record::encoded() const { return data_->encoded; }

const NodeId& Record::id() const { return data_->id; }

uint64_t Record::seq() const { return data_->seq; }

std::optional<Endpoint> Record::udp4() const { return wire::UnverifiedRecord(*this).udp4(); }

std::optional<Endpoint> Record::udp6() const { return wire::UnverifiedRecord(*this).udp6(); }

std::optional<ByteView> Record::Get(std::string_view key) const {
  wire::RlpReader value(wire::FindEntry(encoded(), key));
  const ByteView bytes = value.String();
  return value.ok() ? std::optional(bytes) : std::nullopt;
}

std::map<std::string_view, ByteView> Record::Entries() const {
  std::map<std::string_view, ByteView> entries;
  for (wire::RlpReader pairs = wire::PairsOf(encoded()); pairs.more();) {
    const std::string_view key = AsText(pairs.String());
    entries[key] = pairs.Item();
  }
  return entries;
}

bool Record::operator==(const Record& other) const { return Equal(encoded(), other.encoded()); }

}  // namespace kadgate
