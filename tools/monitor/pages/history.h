// What visitors can ask of the history. Each function takes the parameters of a request, and
// returns InvalidArgument with a sentence for the visitor if it cannot use one.

#ifndef KADGATE_TOOLS_MONITOR_PAGES_HISTORY_H_
#define KADGATE_TOOLS_MONITOR_PAGES_HISTORY_H_

#include <vector>

#include "tools/http/query.h"
#include "tools/monitor/overview.h"

namespace kadgate::tools::monitor {

inline constexpr size_t kRowsOfAPage = 50;

// A row of the table `nodes`. What is not known is empty, or 0.
struct NodeRow {
  std::string id;
  std::string record;
  std::string address;
  bool live = false;
  int64_t first_seen = 0;
  int64_t last_seen = 0;
  int64_t live_since = 0;
  std::string network;
  std::string next_fork;
  std::string agent;
  std::string client;
  std::string version;
  std::string country;
  int64_t asn = 0;
  std::string owner;
};

struct NodeList {
  size_t total = 0;  // On all pages.
  std::vector<NodeRow> nodes;
  std::optional<http::Query> next;
};

struct EventList {
  struct Event {
    int64_t time;
    const char* name;
    NodeRow node;  // As it is now.
  };

  std::vector<Event> events;
  std::optional<http::Query> next;
};

// Its lists have the latest first.
struct NodeHistory {
  struct Spell {
    int64_t began;
    int64_t ended;  // 0 while it lasts.
  };

  // A record or a name, from when it was first seen.
  struct Seen {
    int64_t time;
    std::string text;
    int64_t seq;  // Of a record.
  };

  NodeRow node;
  double uptime = 0;  // From 0 to 1: of the last week, or of the time since it was first seen.
  std::vector<Spell> spells;
  std::vector<Seen> records;
  std::vector<Seen> agents;
};

// In the order of the IDs, so that a reader gets each node that keeps matching exactly once.
// Readiness is as `overview` has it, which may be null.
absl::StatusOr<NodeList> SearchNodes(Database& database, const http::Query& query,
                                     const Overview* overview);

// The latest first.
absl::StatusOr<EventList> ReadEvents(Database& database, const http::Query& query);

// These two return NotFound if the history has no such node.
absl::StatusOr<NodeHistory> ReadNodeHistory(Database& database, const http::Query& query);
absl::StatusOr<NodeRow> ReadNodeRow(Database& database, const std::string& id);

// A mistyped filter must not pass for one that every row meets.
inline absl::Status UnknownParameter(const std::string& name) {
  return absl::InvalidArgumentError("This page has no parameter \"" + Printable(name) + "\".");
}

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_PAGES_HISTORY_H_
