// The head of an HTTP/1 message, read by llhttp, or by http-parser where the system has no llhttp.
// It is a library of its own, so that libkadgate needs neither.

#ifndef KADGATE_BASE_HTTP_HEAD_PARSER_H_
#define KADGATE_BASE_HTTP_HEAD_PARSER_H_

#include <map>
#include <memory>
#include <string>
#include <string_view>

namespace kadgate::base {

struct HttpHead {
  // The target without a scheme, a host or a query.
  std::string Path() const;

  std::string method;
  std::string target;
  unsigned status = 0;
  bool upgrade = false;
  std::map<std::string, std::string> fields;  // By lower-case name. Repeats are run together.
};

// Reads no body. The caller bounds the size of the head.
class HttpHeadParser {
 public:
  enum class Kind { kRequest, kResponse };
  enum class Progress { kIncomplete, kComplete, kMalformed };

  explicit HttpHeadParser(Kind kind);
  ~HttpHeadParser();

  // Takes the head in pieces of any size, and ignores whatever follows it.
  Progress Feed(std::string_view bytes);

  // Whole once Feed has said kComplete.
  const HttpHead& head() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace kadgate::base

#endif  // KADGATE_BASE_HTTP_HEAD_PARSER_H_
