// Owners and callbacks for the tests of the C API.

#ifndef KADGATE_TESTS_API_C_FIXTURE_H_
#define KADGATE_TESTS_API_C_FIXTURE_H_

#include "kadgate/c.h"
#include "tests/api/fixture.h"

namespace kadgate::test::c {

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;
using Texts = std::vector<std::string>;
using Heard = Inbox<std::string>;

// Frees the error, and returns its code, or 0.
inline int Code(kadgate_error* error) {
  const Owned<kadgate_error> owned(error, kadgate_error_free);
  return error == nullptr ? 0 : error->code;
}

inline Owned<kadgate_options> Options(const std::map<std::string, std::string>& values = {}) {
  Owned<kadgate_options> options(kadgate_options_new(), kadgate_options_free);
  EXPECT_EQ(Code(kadgate_options_set(options.get(), "listen", "127.0.0.1:0")), 0);
  for (const auto& [name, value] : values) {
    EXPECT_EQ(Code(kadgate_options_set(options.get(), name.c_str(), value.c_str())), 0) << name;
  }
  return options;
}

inline Owned<kadgate_node> StartC(uv_loop_t* loop,
                                  const Owned<kadgate_options>& options = Options()) {
  kadgate_node* node = nullptr;
  if (Code(kadgate_node_start(options.get(), loop, &node)) != 0) throw std::runtime_error("start");
  return {node, kadgate_node_free};
}

inline Owned<kadgate_record> RecordOf(const Owned<kadgate_node>& node) {
  return {kadgate_node_record(node.get()), kadgate_record_free};
}

inline std::string TextOf(const Owned<kadgate_node>& node) {
  return kadgate_record_text(RecordOf(node).get());
}

inline void Tell(void* heard, const char* text) { (*static_cast<Heard*>(heard))(text); }
inline void OnRecord(void* heard, const kadgate_record* record) {
  Tell(heard, kadgate_record_text(record));
}

inline void OnResolve(void* heard, const kadgate_error* error, const kadgate_record* record) {
  error ? Tell(heard, error->message) : OnRecord(heard, record);
}

inline void OnPong(void* heard, const kadgate_error* error, const kadgate_pong* pong) {
  Tell(heard, error ? std::to_string(error->code).c_str() : pong->observed);
}

inline uint64_t Counter(const Owned<kadgate_node>& node, const std::string& name) {
  std::map<std::string, uint64_t> all;
  kadgate_node_counters(
      node.get(),
      [](void* to, const char* key, uint64_t value) {
        (*static_cast<decltype(all)*>(to))[key] = value;
      },
      &all);
  return all[name];
}

inline Owned<kadgate_record> Parsed(const std::string& text) {
  kadgate_record* record = nullptr;
  if (Code(kadgate_record_parse(text.c_str(), &record)) != 0) throw std::runtime_error("parse");
  return {record, kadgate_record_free};
}

}  // namespace kadgate::test::c

#endif  // KADGATE_TESTS_API_C_FIXTURE_H_
