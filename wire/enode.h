// How discv4 and people name a node: by its key and address, with no signature.

#ifndef KADGATE_WIRE_ENODE_H_
#define KADGATE_WIRE_ENODE_H_

#include "wire/record.h"

namespace kadgate::wire {

using KeyCoordinates = ByteArray<64>;

struct Enode {
  // A NodeUrl that has an IP address.
  static absl::StatusOr<Enode> Parse(std::string_view url);
  std::string ToString() const;

  // At the record's IPv4 endpoint, or else its IPv6 one.
  static std::optional<Enode> Of(const Record& record);

  // At an endpoint that the node is known to be at.
  static Enode Of(const Record& record, const Endpoint& udp);

  NodeId id() const;

  KeyCoordinates key;
  Endpoint udp;
  uint16_t tcp = 0;
};

// "enode://KEY@HOST:TCP", with "?discport=UDP" where the ports differ.
struct NodeUrl {
  // The error says what is wrong.
  static absl::StatusOr<NodeUrl> Parse(std::string_view url);
  std::string ToString() const;

  // For logs, with the start of the node ID.
  std::string Describe() const;

  NodeId id() const { return NodeIdOf(key); }
  Enode At(const IpAddress& address) const { return {key.Coordinates(), {address, udp}, tcp}; }

  // Nothing if the host is a name.
  std::optional<IpAddress> ip() const;

  crypto::PublicKey key;
  std::string host;  // A name, or an IP address without brackets.
  uint16_t udp;
  uint16_t tcp;
};

bool IsHostName(std::string_view text);

}  // namespace kadgate::wire

#endif  // KADGATE_WIRE_ENODE_H_
