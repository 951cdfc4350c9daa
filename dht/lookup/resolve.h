// Gets a node's newest record, from the node itself.

#ifndef KADGATE_DHT_LOOKUP_RESOLVE_H_
#define KADGATE_DHT_LOOKUP_RESOLVE_H_

#include "dht/lookup/lookup.h"

namespace kadgate::dht {

// Asks at the endpoint in `hint` or in the table, and looks the node up if it is not there. Gives
// nothing if the node cannot be reached, or is not admitted. Owned like a Lookup.
class Resolve {
 public:
  Resolve(LookupContext& context, const NodeId& id, const std::optional<Record>& hint,
          std::function<void(const std::optional<Record>&)> done);

 private:
  void Ask(const Contact& contact);
  void Search();
  void Finish(const std::optional<Record>& record);

  LookupContext& context_;
  const NodeId id_;
  std::function<void(const std::optional<Record>&)> done_;
  std::unique_ptr<Lookup> lookup_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_LOOKUP_RESOLVE_H_
