// Paths, JSON keys, metrics and labels are an interface, and may not change.

#include "tools/monitor/site.h"

#include "tools/exposition.h"
#include "tools/output.h"
#include "tools/survey/page.h"

namespace kadgate::tools::monitor {
namespace {

std::string TroublesJson(const Condition& now) {
  std::vector<std::string> troubles = now.Troubles();
  for (std::string& trouble : troubles) trouble = JsonObject::Quote(trouble);
  return JsonObject::Array(troubles);
}

std::string SummaryJson(const Condition& now, const Overview& overview) {
  std::string last_crawl = "null";
  if (const auto& crawl = overview.last_crawl) {
    JsonObject json;
    json.Add("time", crawl->ended).Add("found", crawl->found);
    last_crawl = json.Add("answered", crawl->answered).str();
  }
  JsonObject json;
  json.Add("time", overview.time).Add("nodes", overview.nodes).AddRaw("last_crawl", last_crawl);
  json.AddRaw("troubles", TroublesJson(now)).AddRaw("survey", overview.survey.ToJson());
  return json.AddRaw("history", overview.history_json).str();
}

void AddBreakdown(const std::string& label, const Survey::Breakdown& breakdown, Exposition& out) {
  out.Family("kadgate_monitor_" + label + "_nodes",
             "Live nodes under the commonest names. The empty one is for those that do not say.");
  for (const auto& [name, count] : breakdown.commonest)
    out.Sample(Label(label.c_str(), name), count);
  if (breakdown.others > 0) out.Sample(Label(label.c_str(), kOtherNames), breakdown.others);
}

void AddNetworks(const Readiness& readiness, Exposition& out) {
  out.Family("kadgate_monitor_network_nodes",
             "Live nodes of each network and fork. The empty name is for those that do not say.");
  for (const auto& each : readiness.networks) out.Sample(Label("network", each.name), each.count);
  if (readiness.on_other_networks > 0) {
    out.Sample(Label("network", kOtherNames), readiness.on_other_networks);
  }
  if (readiness.on_no_network > 0) out.Sample(Label("network", ""), readiness.on_no_network);
  out.Family("kadgate_monitor_ready_nodes",
             "Of those, the ones that announce its next fork. None once that has passed.");
  for (const auto& each : readiness.networks) {
    if (each.next_fork.empty()) continue;
    out.Sample(Label("network", each.name) + "," + Label("next_fork", each.next_fork), each.ready);
  }
}

void AddChains(const std::vector<Readiness::Chain>& chains, Exposition& out) {
  const auto labels_of = [](const Readiness::Chain& chain) {
    return Label("chain", chain.name) + "," + Label("layer", LayerName(chain.layer));
  };
  const auto add_states = [&](const std::string& labels, const Readiness::Counts& counts,
                              bool zeros) {
    for (size_t i = 0; i < counts.size(); ++i) {
      if (counts[i] == 0 && !zeros) continue;
      out.Sample(labels + "," + Label("state", Readiness::kStateNames[i]), counts[i]);
    }
  };
  out.Family("kadgate_monitor_chain_nodes", "Live nodes of each chain, by their readiness.");
  for (const auto& chain : chains) add_states(labels_of(chain), chain.counts, true);
  out.Family("kadgate_monitor_chain_client_nodes", "Those of chains with a name, by client.");
  for (const auto& chain : chains) {
    if (chain.source == Readiness::kPeers) continue;
    for (const auto& [name, counts] : chain.clients) {
      add_states(labels_of(chain) + "," + Label("client", name.first), counts, false);
    }
  }
  out.Family("kadgate_monitor_chain_version_nodes", "The same by client and version.");
  for (const auto& chain : chains) {
    if (chain.source == Readiness::kPeers) continue;
    for (const auto& [name, counts] : chain.versions) {
      add_states(absl::StrCat(labels_of(chain), ",", Label("client", name.first), ",",
                              Label("version", name.second)),
                 counts, false);
    }
  }
  out.Family("kadgate_monitor_next_fork_timestamp_seconds",
             "When a chain's next fork comes. One that is guessed has no name.");
  for (const auto& chain : chains) {
    if (!chain.next_fork_ms) continue;
    out.Sample(labels_of(chain) + "," + Label("fork", chain.next_fork_name),
               *chain.next_fork_ms / 1000);
  }
}

void AddOverview(const Overview& overview, Exposition& out) {
  const Survey& survey = overview.survey;
  out.Add("kadgate_monitor_known_nodes", overview.nodes, "Nodes in the history.");
  if (const auto& crawl = overview.last_crawl) {
    out.Add("kadgate_monitor_last_crawl_timestamp_seconds", crawl->ended, "When it ended.");
    out.Add("kadgate_monitor_last_crawl_records", crawl->found, "Nodes that it heard of.");
  }
  AddBreakdown("client", survey.clients, out);
  AddBreakdown("version", survey.versions, out);
  AddBreakdown("country", survey.countries, out);
  AddBreakdown("operator", survey.operators, out);
  AddNetworks(survey.readiness, out);
  AddChains(survey.readiness.chains, out);
  out.Family("kadgate_monitor_signs", "Things that look wrong in the network.");
  for (size_t i = 0; i < kAnomalyKinds.size(); ++i) {
    out.Sample(Label("kind", kAnomalyKinds[i]), survey.sign_counts[i]);
  }
}

std::string MonitorMetrics(const Condition& now, const Overview& overview) {
  const auto& counters = now.counters;
  Exposition out;
  out.Add("kadgate_monitor_live_nodes", counters.at("monitor.live"), "Nodes that are live.");
  out.Family("kadgate_monitor_events_total", "Nodes that joined, left or were updated.");
  for (size_t i = 0; i < kEventNames.size(); ++i) {
    out.Sample(Label("event", kEventNames[i]), now.events[i]);
  }
  out.Add("kadgate_monitor_crawls_total", now.crawls, "Crawls that have ended.");
  out.Add("kadgate_monitor_crawling", counters.count("crawl.found"), "1 during a crawl.");
  out.Add("kadgate_monitor_cut_off", counters.at("monitor.cut_off"), "1 while nobody answers.");
  out.Add("kadgate_monitor_lag_seconds", static_cast<double>(counters.at("monitor.lag_ms")) / 1000,
          "How long the next check has been due.");
  out.Add("kadgate_monitor_waiting_interviews", now.unnamed, "Nodes yet to be asked their name.");
  out.Add("kadgate_monitor_waiting_changes", now.file.waiting, "Changes yet to be stored.");
  out.Add("kadgate_store_healthy", now.file.storing() ? 1 : 0,
          "0 while the history cannot be written.");
  out.Add("kadgate_sent_packets_total", counters.at("sent_packets"), "Datagrams sent.");
  out.Add("kadgate_received_packets_total", counters.at("received_packets"), "Datagrams received.");
  AddOverview(overview, out);
  out.AddProcess(now.started);
  return out.text();
}

// A sentence that changes is logged again, so none has a figure in it.
void AddFileTroubles(const DatabaseWriter::State& file, std::vector<std::string>& troubles) {
  const auto add_failure = [&](const char* effect, const absl::Status& cause) {
    if (!cause.ok()) troubles.push_back(absl::StrCat(effect, ": ", cause.message(), "."));
  };
  add_failure("Changes wait in memory until they can be stored", file.error);
  add_failure("Old history is not being thinned", file.thinning);
  add_failure("The page's figures are not being renewed", file.looking);
  if (file.stuck) troubles.emplace_back("The disk does not answer. Changes wait in memory.");
  if (!file.recovered.empty()) {
    troubles.push_back(file.recovered + ". Restart the monitor on that file, or rename it first.");
  }
  using enum WalWatch::Pressure;
  if (file.wal == kNone) return;
  troubles.push_back(absl::StrCat(
      "A reader has left a transaction open, so the history's -wal file cannot be emptied. ",
      file.wal == kHeld    ? "It grows until that reader leaves."
      : file.wal == kLarge ? "It is large, so changes are stored only once a minute."
                           : "The disk is nearly full, so changes wait in memory."));
}

}  // namespace

std::vector<std::string> Condition::Troubles() const {
  std::vector<std::string> troubles;
  if (counters.at("monitor.cut_off") != 0) {
    troubles.emplace_back(
        "No node answers by one of our routes. That is taken for our own outage, and no "
        "departure.");
  }
  if (std::chrono::milliseconds(counters.at("monitor.lag_ms")) > interval) {
    troubles.emplace_back("Checks are late by more than --interval. Raise that, or --rate.");
  }
  AddFileTroubles(file, troubles);
  if (pages_stuck) {
    troubles.emplace_back(
        "A read of the history does not return, so nodes and events cannot be shown.");
  }
  troubles.insert(troubles.end(), output.begin(), output.end());
  return troubles;
}

http::Pages SiteOf(std::function<Condition()> condition) {
  return
      [condition = std::move(condition)](const std::string& path) -> std::shared_ptr<http::Page> {
        const auto page = [](const char* type, std::string body, bool scripted = false) {
          return std::make_shared<http::Page>(http::Page{type, std::move(body), scripted});
        };
        const Condition now = condition();
        if (path == "/healthz") {
          JsonObject json;
          json.Add("status", now.Troubles().empty() ? "ok" : "degraded");
          return page("application/json", json.AddRaw("troubles", TroublesJson(now)).str() + "\n");
        }
        if (!now.file.overview) return nullptr;
        const Overview& overview = *now.file.overview;
        if (path == "/metrics") return page(kExpositionType, MonitorMetrics(now, overview));
        if (path == "/summary.json")
          return page("application/json", SummaryJson(now, overview) + "\n");
        if (path != "/") return nullptr;
        return page("text/html; charset=utf-8", MonitorPage(SummaryJson(now, overview)), true);
      };
}

}  // namespace kadgate::tools::monitor
