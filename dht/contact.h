// The two ways in which the engine names a peer.

#ifndef KADGATE_DHT_CONTACT_H_
#define KADGATE_DHT_CONTACT_H_

#include "kadgate/record.h"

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

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_CONTACT_H_
