// The ways in which the engine names a peer.

#ifndef KADGATE_DHT_CONTACT_H_
#define KADGATE_DHT_CONTACT_H_

#include <variant>

#include "wire/enode.h"

namespace kadgate::dht {

// What a session is tied to. A node that moves must shake hands again.
struct PeerKey {
  bool operator==(const PeerKey&) const = default;

  NodeId id;
  Endpoint endpoint;
};

// A node, and the endpoint at which we talk to it. For a peer that called us, the endpoint need not
// be in the record.
struct Contact {
  const NodeId& id() const { return record.id(); }
  PeerKey key() const { return {record.id(), endpoint}; }
  bool endpoint_in_record() const { return record.udp4() == endpoint || record.udp6() == endpoint; }

  // For logs.
  std::string ToString() const {
    return record.id().ToString().substr(0, 16) + " at " + endpoint.ToString();
  }

  Record record;
  Endpoint endpoint;
};

// Whether a node's entry, `known`, should take the record of `news`. A node's own word holds only
// where it is known to be, since another process may run under the same key.
inline bool Supersedes(const Contact& news, bool is_own, const Contact& known) {
  return news.record.seq() > known.record.seq() ||
         (is_own && news.endpoint == known.endpoint && news.record != known.record);
}

// Whom a request goes to: a Contact, or a node of which only the key and the endpoint are known.
class Recipient {
 public:
  Recipient(const Contact& contact)  // NOLINT(google-explicit-constructor)
      : key_(contact.key()), identity_(contact.record) {}
  Recipient(const crypto::PublicKey& key, const Endpoint& endpoint)
      : key_{wire::NodeIdOf(key), endpoint}, identity_(key) {}

  const PeerKey& key() const { return key_; }
  const NodeId& id() const { return key_.id; }
  const Endpoint& endpoint() const { return key_.endpoint; }

  std::optional<Record> record() const {
    const auto* known = std::get_if<Record>(&identity_);
    return known != nullptr ? std::optional(*known) : std::nullopt;
  }

  std::optional<Contact> contact() const {
    const auto* known = std::get_if<Record>(&identity_);
    return known != nullptr ? std::optional(Contact{*known, endpoint()}) : std::nullopt;
  }

  crypto::PublicKey public_key() const {
    const auto* known = std::get_if<Record>(&identity_);
    return known != nullptr ? wire::UnverifiedRecord(*known).key()
                            : std::get<crypto::PublicKey>(identity_);
  }

  void KeepIfNewer(const Record& record) {
    const auto* known = std::get_if<Record>(&identity_);
    if (known == nullptr || record.seq() > known->seq()) identity_ = record;
  }

 private:
  PeerKey key_;
  std::variant<Record, crypto::PublicKey> identity_;
};

// A node that speaks discv4. It need not have a record.
struct Neighbour {
  // What the pool makes of its record: it would not keep it, would keep it to fill replies, or
  // would put it in a group.
  enum class Preference : uint8_t { kNone, kKept, kWanted };

  explicit Neighbour(const wire::Enode& node)
      : key(node.key), endpoint(node.udp), tcp(node.tcp), id_(node.id()) {}

  const NodeId& id() const { return id_; }
  wire::Enode enode() const { return {key, endpoint, tcp}; }

  wire::KeyCoordinates key;
  Endpoint endpoint;
  uint16_t tcp;
  std::optional<Record> record;
  Preference preference = Preference::kNone;

 private:
  NodeId id_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_CONTACT_H_
