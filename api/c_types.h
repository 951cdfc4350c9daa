// What lies behind the C API's pointers. A struct that C can see is the base of one that owns what
// its fields point to, and so none of these may be copied or moved.

#ifndef KADGATE_API_C_TYPES_H_
#define KADGATE_API_C_TYPES_H_

#include <deque>
#include <mutex>

#include "base/bytes.h"
#include "kadgate/c.h"
#include "kadgate/dns_list.h"
#include "kadgate/node.h"

struct kadgate_record {
  explicit kadgate_record(kadgate::Record from);

  kadgate::Record record;
  std::string text;
  std::string udp4;
  std::string udp6;

  // Costs curve work, so it is made on demand. Threads may share a record.
  mutable std::once_flag enode_url_made;
  mutable std::string enode_url;
};

// A later field of any of these needs only a name in c_option_names.cc. The functions that crawl,
// look up and talk have each of today's options as a parameter instead. When one of those gains an
// option, it gets a member here and one more function, which takes a kadgate_options.
struct kadgate_options {
  kadgate::NodeOptions options;
  kadgate::DnsListOptions dns_list;  // Its `dns` and `log` are taken from `options`.
  kadgate::LookupOptions lookup;
  kadgate::PoolOptions pool;
  kadgate::MonitorOptions monitor;
};

// There is no struct kadgate_node: a pointer to one is a pointer to a Node.

namespace kadgate::api::c {

inline Node& NodeOf(kadgate_node* node) { return *reinterpret_cast<Node*>(node); }
inline const Node& NodeOf(const kadgate_node* node) { return *reinterpret_cast<const Node*>(node); }

struct Pinned {
  Pinned() = default;
  Pinned(const Pinned&) = delete;
  Pinned& operator=(const Pinned&) = delete;
};

struct Error : kadgate_error, Pinned {
  explicit Error(const absl::Status& status);

  std::string text;
};

// Null for success.
kadgate_error* NewError(const absl::Status& status);

// Each hands a result to the caller through the last argument, and returns the error.
kadgate_error* NewRecord(const absl::StatusOr<Record>& result, kadgate_record** record);
kadgate_error* Begun(const absl::StatusOr<Operation>& result, kadgate_operation* operation);

// One part of `options`, or its defaults if they are null.
template <typename Part>
Part PartOf(const kadgate_options* options, Part kadgate_options::*part) {
  return options != nullptr ? options->*part : Part();
}

// `answer` is empty for a peer that has been admitted already.
struct Candidate : kadgate_applicant, Pinned {
  explicit Candidate(const Applicant& from, std::function<void(bool)> on_answer = nullptr);

  kadgate_record own_record;
  std::string own_endpoint;
  std::map<std::string, std::string> principals;
  std::function<void(bool)> answer;
};

// For an array in a C struct.
template <typename Visible, typename Item>
std::vector<const Visible*> PointersTo(const std::deque<Item>& items) {
  std::vector<const Visible*> pointers;
  pointers.reserve(items.size());
  for (const Item& item : items) pointers.push_back(&item);
  return pointers;
}

// The C forms of some items, and the array of them for a C struct.
template <typename Visible, typename View>
struct Views : Pinned {
  template <typename Item>
  explicit Views(const std::vector<Item>& items)
      : own(items.begin(), items.end()), pointers(PointersTo<Visible>(own)) {}

  std::deque<View> own;
  std::vector<const Visible*> pointers;
};

struct RecordsView : kadgate_records {
  explicit RecordsView(const std::vector<Record>& records) : own(records) {
    items = own.pointers.data();
    count = own.pointers.size();
  }

  Views<kadgate_record, kadgate_record> own;
};

// A callback that hands `done` an error, or the View of a result.
template <typename View, typename Done>
auto Report(Done done, void* context) {
  return [=](const auto& result) {
    if (done == nullptr) return;
    if (result.ok()) {
      const View view(*result);
      done(context, nullptr, &view);
    } else {
      const Error error(result.status());
      done(context, &error, nullptr);
    }
  };
}

inline NodeId IdAt(const uint8_t* bytes) { return {ToArray<32>({bytes, 32})}; }

// Null for a null function.
RecordCallback Wrap(kadgate_record_fn callback, void* context);

}  // namespace kadgate::api::c

#endif  // KADGATE_API_C_TYPES_H_
