// When the monitor asks a node for its name.

#ifndef KADGATE_TOOLS_MONITOR_NAMING_H_
#define KADGATE_TOOLS_MONITOR_NAMING_H_

#include <unordered_map>

#include "tools/survey/identifier.h"

namespace kadgate::tools::monitor {

// Times are in Unix seconds.
class Naming {
 public:
  using OnName = std::function<void(const Record&, const std::string& agent)>;

  Naming(uv_loop_t* loop, int rate, std::vector<Endpoint> listening, int64_t interval,
         OnName on_name);

  // It was live in an earlier run, and told its name then unless `named` is 0.
  void Resume(const NodeId& id, int64_t named) { nodes_[id] = {.asked = named}; }

  // It has joined or has a new record, as it does after an upgrade.
  void OnNews(const Record& record, const IpAddress& ip, int64_t now);

  void OnCrawled(const Record& record, const IpAddress& ip, int64_t now);
  void OnLeft(const NodeId& id);

  size_t unfinished() const { return identifier_.unfinished(); }

 private:
  struct Node {
    int64_t asked = 0;
    uint8_t failures = 0;
    bool news = false;
    bool waiting = false;
    bool gone = false;  // It has left while it was waiting.
  };

  const int64_t interval_;
  std::unordered_map<NodeId, Node> nodes_;  // The live ones, and those that are waiting.
  Identifier identifier_;
};

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_NAMING_H_
