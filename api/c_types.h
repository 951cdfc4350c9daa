// What lies behind the C API's pointers. A struct that C can see is the base of one that owns what
// its fields point to, and so none of these may be copied or moved.

#ifndef KADGATE_API_C_TYPES_H_
#define KADGATE_API_C_TYPES_H_

#include <deque>

#include "base/bytes.h"
#include "kadgate/c.h"
#include "kadgate/node.h"

struct kadgate_record {
  explicit kadgate_record(kadgate::Record from);

  kadgate::Record record;
  std::string text;
  std::string udp4;
  std::string udp6;
};

struct kadgate_options {
  kadgate::NodeOptions options;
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
