// One node of the history.

#include "absl/time/clock.h"
#include "kadgate/address.h"
#include "tools/monitor/pages/history.h"
#include "tools/monitor/thinning.h"

namespace kadgate::tools::monitor {
namespace {

constexpr int64_t kUptimeSeconds = int64_t{7} * 86400;

int ReadSpells(sqlite3* db, NodeHistory& history) {
  io::Statement rows(
      db, "SELECT began, ended FROM spells WHERE id = ?1 ORDER BY began DESC, rowid DESC LIMIT ?2");
  for (rows.With(history.node.id, kMostOfANode); rows.NextRow();) {
    history.spells.push_back({rows.Number(0), rows.Number(1)});
  }
  return rows.result();
}

// By time, since a node may start its sequence numbers again.
int ReadSeen(sqlite3* db, const std::string& select, const std::string& id,
             std::vector<NodeHistory::Seen>& list) {
  io::Statement rows(db, select + " WHERE id = ?1 ORDER BY seen DESC, rowid DESC LIMIT ?2");
  for (rows.With(id, kMostOfANode); rows.NextRow();) {
    list.push_back({rows.Number(0), rows.Text(1), rows.Number(2)});
  }
  return rows.result();
}

double Uptime(const NodeHistory& history, int64_t now) {
  // Older spells than those of a full list are forgotten, which does not make that time downtime.
  const bool full = std::ssize(history.spells) == kMostOfANode;
  const int64_t since =
      std::max(now - kUptimeSeconds, full ? history.spells.back().began : history.node.first_seen);
  if (since >= now) return history.node.live ? 1 : 0;
  int64_t up = 0;
  for (const auto& [began, ended] : history.spells) {
    up += std::clamp(ended == 0 ? now : ended, since, now) - std::clamp(began, since, now);
  }
  return std::clamp(static_cast<double>(up) / static_cast<double>(now - since), 0.0, 1.0);
}

}  // namespace

absl::StatusOr<NodeRow> ReadNodeRow(Database& database, const std::string& id) {
  io::Statement row(
      database.get(),
      "SELECT record, iif(instr(ip, ':'), '[' || ip || ']', ip) || ':' || port, live, "
      "first_seen, last_seen, live_since, network, next_fork, agent, client, version, "
      "country, asn, operator FROM nodes WHERE id = ?1");
  if (!row.With(id).NextRow()) {
    if (row.result() != SQLITE_OK) return database.StatusOf(row.result());
    return absl::NotFoundError("The history has no node with this ID.");
  }
  return NodeRow{id,
                 row.Text(0),
                 row.Text(1),
                 row.Number(2) != 0,
                 row.Number(3),
                 row.Number(4),
                 row.Number(5),
                 row.Text(6),
                 row.Text(7),
                 row.Text(8),
                 row.Text(9),
                 row.Text(10),
                 row.Text(11),
                 row.Number(12),
                 row.Text(13)};
}

absl::StatusOr<NodeHistory> ReadNodeHistory(Database& database, const http::Query& query) {
  std::optional<NodeId> id;
  for (const auto& [name, value] : query) {
    if (name != "id") return UnknownParameter(name);
    id = NodeId::Parse(value);
  }
  if (!id) return absl::InvalidArgumentError("Give \"id\" as a node ID of 64 hex digits.");
  auto node = ReadNodeRow(database, id->ToString());
  if (!node.ok()) return node.status();
  NodeHistory history{.node = *std::move(node)};
  sqlite3* db = database.get();
  int result = ReadSpells(db, history);
  if (result == SQLITE_OK)
    result =
        ReadSeen(db, "SELECT seen, record, seq FROM records", history.node.id, history.records);
  if (result == SQLITE_OK)
    result = ReadSeen(db, "SELECT seen, agent, 0 FROM agents", history.node.id, history.agents);
  if (result != SQLITE_OK) return database.StatusOf(result);
  history.uptime = Uptime(history, absl::ToUnixSeconds(absl::Now()));
  return history;
}

}  // namespace kadgate::tools::monitor
