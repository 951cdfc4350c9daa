// Node::Start for programs that were compiled against release 1, whose NodeOptions was shorter.

#include "kadgate/node.h"

namespace kadgate::api {

// Never to be changed.
struct NodeOptions1 {
  std::vector<Endpoint> listen;
  uint16_t default_port;
  std::vector<Endpoint> advertise;
  bool client_only;
  std::string data_dir;
  Bytes secret_key;
  std::string key_file;
  std::vector<Record> bootnodes;
  std::map<std::string, Bytes> entries;
  std::vector<Subnet> netrestrict;
  std::string protocol_id;
  Duration request_timeout;
  Limits limits;
  GateOptions gate;
  TopicScheme topic_scheme;
  LogCallback log;
};

using Started = absl::StatusOr<std::unique_ptr<Node>>;

KADGATE_EXPORT Started StartOnLoop1(NodeOptions1 old, uv_loop_s* loop) __asm__(
    "_ZN7kadgate4Node5StartENS_11NodeOptionsEP9uv_loop_s");
KADGATE_EXPORT Started
StartOnThread1(NodeOptions1 old) __asm__("_ZN7kadgate4Node5StartENS_11NodeOptionsE");

namespace {

NodeOptions Upgraded(NodeOptions1 old) {
  return {.listen = std::move(old.listen),
          .default_port = old.default_port,
          .advertise = std::move(old.advertise),
          .client_only = old.client_only,
          .data_dir = std::move(old.data_dir),
          .secret_key = std::move(old.secret_key),
          .key_file = std::move(old.key_file),
          .bootnodes = std::move(old.bootnodes),
          .entries = std::move(old.entries),
          .netrestrict = std::move(old.netrestrict),
          .protocol_id = std::move(old.protocol_id),
          .request_timeout = old.request_timeout,
          .limits = std::move(old.limits),
          .gate = std::move(old.gate),
          .topic_scheme = old.topic_scheme,
          .log = std::move(old.log)};
}

}  // namespace

Started StartOnLoop1(NodeOptions1 old, uv_loop_s* loop) {
  return Node::Start(Upgraded(std::move(old)), loop);
}

Started StartOnThread1(NodeOptions1 old) { return Node::Start(Upgraded(std::move(old))); }

}  // namespace kadgate::api
