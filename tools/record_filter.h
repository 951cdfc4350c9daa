// What a record says, as text: for `enr show`, the crawl files, the report and --filter.

#ifndef KADGATE_TOOLS_RECORD_FIELDS_H_
#define KADGATE_TOOLS_RECORD_FIELDS_H_

#include "kadgate/record.h"
#include "tools/output.h"

namespace kadgate::tools {

// Names with their values, in order. Every value is printable ASCII.
class Fields {
 public:
  // Each key of the record: addresses and ports as usual, other strings in hex, lists as "rlp:HEX".
  static Fields Entries(const Record& record);

  // What Ethereum clients pack into their keys. A malformed value gives no field.
  static Fields Decoded(const Record& record);
  static constexpr auto kDecodedNames = std::to_array<std::string_view>(
      {"network", "fork_hash", "fork_next", "fork_digest", "next_fork_version", "next_fork_epoch",
       "attnets_set", "syncnets_set", "client_name", "client_version", "client_build"});

  const std::string* Find(std::string_view name) const;
  std::string Get(std::string_view name) const;  // Empty if it is absent.
  std::string ToJson() const;

  auto begin() const { return fields_.begin(); }
  auto end() const { return fields_.end(); }

 private:
  void Add(std::string_view name, std::string value) {
    fields_.emplace_back(name, std::move(value));
  }
  void AddEth(ByteView value);
  void AddEth2(ByteView value);
  void AddSubnets(std::string_view name, std::optional<ByteView> bits, size_t size);
  void AddClient(ByteView value);

  std::vector<std::pair<std::string, std::string>> fields_;
};

// NodeJson, with "seq", "entries" and "decoded".
JsonObject DescribedJson(const Record& record);

// The values of --filter, all of which must hold: KEY, KEY=VALUE,..., and either after "!".
class RecordFilter {
 public:
  static absl::StatusOr<RecordFilter> Parse(const std::vector<std::string>& texts);

  bool Passes(const Record& record) const;
  bool empty() const { return terms_.empty(); }

 private:
  struct Term {
    bool negated = false;
    std::string key;
    std::vector<std::string> values;  // Any of them. None means any value.
  };

  std::vector<Term> terms_;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_RECORD_FIELDS_H_
