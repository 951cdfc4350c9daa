// The ways in which the engine names a peer.

#ifndef KADGATE_DHT_CONTACT_H_
#define KADGATE_DHT_CONTACT_H_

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

// A node that speaks discv4. It need not have a record.
struct Neighbour {
  explicit Neighbour(const wire::Enode& node)
      : key(node.key), endpoint(node.udp), tcp(node.tcp), id_(node.id()) {}

  const NodeId& id() const { return id_; }
  wire::Enode enode() const { return {key, endpoint, tcp}; }

  wire::KeyCoordinates key;
  Endpoint endpoint;
  uint16_t tcp;
  std::optional<Record> record;
  bool preferred = false;  // The pool would keep a node with that record.

 private:
  NodeId id_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_CONTACT_H_
