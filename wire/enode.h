// How discv4 names a node: by its key and address, with no signature.

#ifndef KADGATE_WIRE_ENODE_H_
#define KADGATE_WIRE_ENODE_H_

#include "wire/record.h"

namespace kadgate::wire {

using KeyCoordinates = ByteArray<64>;

struct Enode {
  // "enode://KEY@IP:TCP", with "?discport=UDP" where the ports differ. The error says what is
  // wrong.
  static absl::StatusOr<Enode> Parse(std::string_view url);
  std::string ToString() const;

  // At the record's IPv4 endpoint, or else its IPv6 one.
  static std::optional<Enode> Of(const Record& record);

  NodeId id() const;

  KeyCoordinates key;
  Endpoint udp;
  uint16_t tcp = 0;
};

}  // namespace kadgate::wire

#endif  // KADGATE_WIRE_ENODE_H_
