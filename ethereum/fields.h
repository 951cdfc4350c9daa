// What a record says, as text: for `enr show`, the crawl files, the report and the filters.

#ifndef KADGATE_ETHEREUM_FIELDS_H_
#define KADGATE_ETHEREUM_FIELDS_H_

#include "kadgate/record.h"

namespace kadgate::ethereum {

// Names with their values, in order. Every value is printable ASCII.
class Fields {
 public:
  // Each key of the record: addresses and ports as usual, other strings in hex, lists as "rlp:HEX".
  static Fields Entries(const Record& record);

  // What clients pack into their keys. A malformed value gives no field.
  static Fields Decoded(const Record& record);

  // The same, and what libp2p and discv4 call the node.
  static Fields DecodedAndNamed(const Record& record);

  const std::string* Find(std::string_view name) const;
  std::string Get(std::string_view name) const;  // Empty if it is absent.
  std::string ToJson() const;

  auto begin() const { return fields_.begin(); }
  auto end() const { return fields_.end(); }

 private:
  void Add(std::string_view name, std::string value);
  void AddForks(const Record& record);
  void AddForkNames(const Record& record);
  void AddSubnets(std::string_view name, std::optional<ByteView> bits, size_t size);
  void AddClient(ByteView value);
  void AddPeerDas(const Record& record);
  void AddOpStack(const Record& record);
  void AddWaku(const Record& record);

  std::vector<std::pair<std::string, std::string>> fields_;
};

// Whether clients keep a port under this key.
bool IsPortKey(std::string_view key);

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_FIELDS_H_
