#include "ethereum/fields.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/fields.h"
#include "base/json.h"
#include "ethereum/known.h"
#include "ethereum/libp2p.h"
#include "wire/rlp.h"

namespace kadgate::ethereum {
namespace {

// The sizes that the consensus specifications give, in bytes.
constexpr size_t kAttnetsSize = 8;
constexpr size_t kSyncnetsSize = 1;

std::string Describe(const Record& record, std::string_view key, ByteView value) {
  const auto bytes = record.Get(key);
  if (!bytes) return "rlp:" + ToHex(value);
  if (key == "id") return Printable(AsText(*bytes));
  if (const auto ip = IpAddress::FromBytes(*bytes); ip && key.starts_with("ip")) {
    return ip->ToString();
  }
  const auto port = IsPortKey(key) ? wire::FindPort(record.encoded(), key) : std::nullopt;
  return port ? std::to_string(*port) : ToHex(*bytes);
}

void AppendWord(std::string& list, const absl::AlphaNum& word) {
  absl::StrAppend(&list, list.empty() ? "" : " ", word);
}

}  // namespace

bool IsPortKey(std::string_view key) {
  const bool is_gate = key == "erl" || key == "edq" || key == "dcp" || key == "psyc";
  return is_gate || key.starts_with("udp") || key.starts_with("tcp") || key.starts_with("quic");
}

Fields Fields::Entries(const Record& record) {
  Fields fields;
  for (const auto& [key, value] : record.Entries()) fields.Add(key, Describe(record, key, value));
  return fields;
}

Fields Fields::Decoded(const Record& record) {
  Fields fields;
  fields.AddForks(record);
  fields.AddForkNames(record);
  fields.AddSubnets("attnets_set", record.Get("attnets"), kAttnetsSize);
  fields.AddSubnets("syncnets_set", record.Get("syncnets"), kSyncnetsSize);
  fields.AddClient(wire::FindEntry(record.encoded(), "client"));
  fields.AddPeerDas(record);
  fields.AddOpStack(record);
  fields.AddWaku(record);
  if (const auto text = record.Get("c")) fields.Add("portal_client", Printable(AsText(*text)));
  return fields;
}

Fields Fields::DecodedAndNamed(const Record& record) {
  Fields fields = Decoded(record);
  fields.Add("peer_id", PeerIdOf(wire::UnverifiedRecord(record).key()));
  if (const auto addresses = MultiaddrsOf(record); !addresses.empty()) {
    fields.Add("libp2p_multiaddrs", absl::StrJoin(addresses, " "));
  }
  if (const auto url = record.EnodeUrl()) fields.Add("enode", *url);
  return fields;
}

void Fields::Add(std::string_view name, std::string value) {
  fields_.emplace_back(name, std::move(value));
}

void Fields::AddForks(const Record& record) {
  const auto execution = ExecutionForkId::Of(record);
  if (execution) {
    Add("fork_hash", ToHex(execution->hash));
    Add("fork_next", std::to_string(execution->next));
  }
  if (const auto id = ConsensusForkId::Of(record)) {
    Add("fork_digest", ToHex(id->digest));
    Add("next_fork_version", ToHex(id->next_version));
    Add("next_fork_epoch", std::to_string(id->next_epoch));
    Add("network", "eth2:" + ToHex(id->digest));
  } else if (const auto any = ExecutionForkId::OfAnyKey(record)) {
    Add("network", "eth:" + ToHex(any->hash));
  }
}

// Of the same key as "network".
void Fields::AddForkNames(const Record& record) {
  const auto consensus = ConsensusForkId::Of(record);
  const auto execution = consensus ? std::nullopt : ExecutionForkId::OfAnyKey(record);
  for (const KnownChain& chain : KnownChains()) {
    const auto name = [&](const auto* phase) {
      if (phase == nullptr) return;
      Add("network_name", chain.name);
      Add("fork_name", phase->name);
    };
    if (consensus) name(chain.consensus->Find(consensus->digest));
    if (execution) name(chain.execution->Find(execution->hash));
  }
}

// An SSZ bit vector, as the numbers of the bits that are set.
void Fields::AddSubnets(std::string_view name, std::optional<ByteView> bits, size_t size) {
  if (!bits || bits->size() != size) return;
  std::string numbers;
  for (size_t bit = 0; bit < 8 * size; ++bit) {
    if (((*bits)[bit / 8] >> bit % 8 & 1) != 0) AppendWord(numbers, bit);
  }
  Add(name, numbers);
}

// EIP-7636: [name, version, build]. A plain string is taken as the name.
void Fields::AddClient(ByteView value) {
  wire::RlpReader whole(value);
  wire::RlpReader parts(whole.NextIsList() ? whole.List() : value);
  for (const char* name : {"client_name", "client_version", "client_build"}) {
    const ByteView text = parts.String();
    if (!text.empty()) Add(name, Printable(AsText(text)));
  }
}

void Fields::AddPeerDas(const Record& record) {
  if (const auto digest = record.Get("nfd"); digest && digest->size() == sizeof(ForkDigest)) {
    Add("next_fork_digest", ToHex(*digest));
  }
  if (const auto count = record.Get("cgc"); count && count->size() <= sizeof(uint64_t)) {
    Add("cgc", std::to_string(LoadBigEndian(*count)));
  }
}

void Fields::AddOpStack(const Record& record) {
  ByteView value = record.Get("opstack").value_or(ByteView());
  const auto chain = TakeVarint(value);
  if (const auto version = TakeVarint(value); chain && version) {
    Add("op_chain_id", std::to_string(*chain));
    Add("op_version", std::to_string(*version));
  }
  if (const auto id = ExecutionForkId::Of(record, "opel")) {
    Add("op_fork_hash", ToHex(id->hash));
    Add("op_fork_next", std::to_string(id->next));
  }
}

void Fields::AddWaku(const Record& record) {
  FieldReader relay(record.Get("rs").value_or(ByteView()));
  const uint64_t cluster = relay.Number(2);
  std::string shards;
  for (uint64_t left = relay.Number(1); left > 0; --left) AppendWord(shards, relay.Number(2));
  if (relay.done()) {
    Add("waku_cluster", std::to_string(cluster));
    Add("waku_shards", shards);
  }
  std::string addresses;
  FieldReader list(record.Get("multiaddrs").value_or(ByteView()));
  while (list.ok() && !list.done()) {
    if (const auto text = MultiaddrText(AsBytes(list.Text(2)))) AppendWord(addresses, *text);
  }
  if (list.ok() && !addresses.empty()) Add("waku_multiaddrs", addresses);
}

const std::string* Fields::Find(std::string_view name) const {
  const auto found =
      std::ranges::find_if(fields_, [&](auto& field) { return field.first == name; });
  return found == fields_.end() ? nullptr : &found->second;
}

std::string Fields::Get(std::string_view name) const {
  const std::string* value = Find(name);
  return value != nullptr ? *value : "";
}

std::string Fields::ToJson() const {
  base::JsonObject object;
  for (const auto& [name, value] : fields_) object.Add(name, value);
  return object.str();
}

}  // namespace kadgate::ethereum
