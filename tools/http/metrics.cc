// Prometheus's text format. Names and labels are an interface, and may not change.

#include <sys/resource.h>
#include <sys/time.h>
#include <unistd.h>

#include <fstream>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "kadgate/c.h"
#include "tools/http/snapshot.h"

namespace kadgate::tools::http {
namespace {

std::string Label(const char* name, const std::string& value) {
  return absl::StrCat(name, "=\"",
                      absl::StrReplaceAll(value, {{"\\", "\\\\"}, {"\"", "\\\""}, {"\n", "\\n"}}),
                      "\"");
}

class Exposition {
 public:
  // A name that ends in "_total" is a counter's, and any other a gauge's.
  void Family(const std::string& name, const char* help) {
    name_ = name;
    absl::StrAppend(&text_, "# HELP ", name, " ", help, "\n# TYPE ", name,
                    name.ends_with("_total") ? " counter\n" : " gauge\n");
  }

  void Sample(const std::string& labels, const absl::AlphaNum& value) {
    absl::StrAppend(&text_, name_, labels.empty() ? "" : "{" + labels + "}", " ", value, "\n");
  }

  void Add(const std::string& name, const absl::AlphaNum& value, const char* help) {
    Family(name, help);
    Sample("", value);
  }

  const std::string& text() const { return text_; }

 private:
  std::string name_;
  std::string text_;
};

void AddTraffic(const Snapshot& node, Exposition& out) {
  out.Add("kadgate_received_packets_total", node.Count("received_packets"), "Datagrams received.");
  out.Add("kadgate_sent_packets_total", node.Count("sent_packets"), "Datagrams sent.");
  out.Add("kadgate_received_bytes_total", node.Count("received_bytes"), "UDP payload received.");
  out.Add("kadgate_sent_bytes_total", node.Count("sent_bytes"), "UDP payload sent.");
  out.Family("kadgate_send_errors_total", "Datagrams that the kernel would not send.");
  for (const auto& [name, count] : node.Family("send_errors"))
    out.Sample(Label("errno", name), count);
  out.Family("kadgate_dropped_packets_total", "Datagrams not acted on.");
  for (const auto& [reason, count] : node.Family("dropped_packets")) {
    out.Sample(Label("reason", reason), count);
  }
  out.Add("kadgate_challenges_sent_total", node.Count("challenges_sent"),
          "WHOAREYOU packets sent.");
  out.Add("kadgate_challenges", node.Count("challenges"), "Challenges that await an answer.");
  out.Add("kadgate_handshakes_started_total", node.Count("handshakes_started"),
          "Handshakes that we sent.");
  out.Add("kadgate_handshakes_accepted_total", node.Count("handshakes_accepted"),
          "Handshakes of peers that passed.");
  out.Add("kadgate_sessions", node.Count("sessions"), "Open sessions.");
  out.Add("kadgate_requests_served_total", node.Count("requests_served"),
          "Requests of peers served.");
  out.Add("kadgate_requests_made_total", node.Count("requests_made"), "Requests that we made.");
  out.Add("kadgate_requests_failed_total", node.Count("requests_failed"),
          "Requests of ours that failed.");
  out.Add("kadgate_requests_paced_total", node.Count("requests_paced"),
          "Requests of ours that waited for their turn.");
  out.Add("kadgate_requests_in_flight", node.Count("requests_in_flight"),
          "Requests that await an answer.");
  out.Add("kadgate_lookups_total", node.Count("lookups"), "Lookups begun.");
}

void AddGate(const GateStatus& gate, Exposition& out) {
  out.Add("kadgate_gate_admitted_peers", gate.admitted.size(), "Peers that hold a verdict.");
  out.Add("kadgate_gate_examinations", gate.in_progress, "Admissions in progress.");
  out.Add("kadgate_gate_admissions_total", gate.admissions, "Verdicts given.");
  out.Family("kadgate_gate_refusals_total", "Peers refused by the gate.");
  for (const auto& [kind, count] : gate.refusals) {
    out.Sample(Label("plugin", kind.first) + "," + Label("reason", kind.second), count);
  }
}

void AddPool(const Snapshot& node, Exposition& out) {
  out.Add("kadgate_pool_capacity", node.Count("pool.capacity"),
          "The most nodes that the pool keeps.");
  out.Add("kadgate_pool_nodes", node.Count("pool.served"), "Live nodes in the pool.");
  out.Add("kadgate_pool_silent_nodes", node.Count("pool.kept") - node.Count("pool.served"),
          "Nodes that have missed a check, and are not served.");
  if (node.forks.empty()) return;
  out.Family("kadgate_pool_current_nodes", "Live nodes in the pool that are at the current fork.");
  for (const ForkStatus& each : node.forks) {
    out.Sample(Label("layer", each.layer), node.Count(each.pool_count));
  }
  out.Family("kadgate_fork_info", "The current fork of each layer.");
  for (const ForkStatus& each : node.forks) {
    out.Sample(absl::StrCat(Label("network", each.network), ",", Label("layer", each.layer), ",",
                            Label("fork", each.fork), ",", Label("id", each.id)),
               1);
  }
}

void AddDiscv4(const Snapshot& node, Exposition& out) {
  out.Add("kadgate_discv4_table_peers", node.Count("discv4.table_peers"),
          "Entries in discv4's table.");
  out.Add("kadgate_discv4_preferred_peers", node.Count("discv4.preferred_peers"),
          "Those whose record matches --network and --serve.");
  out.Add("kadgate_discv4_proofs", node.Count("discv4.proofs"),
          "Peers that have proved their address.");
  out.Add("kadgate_discv4_received_packets_total", node.Count("discv4.received_packets"),
          "Datagrams with discv4's layout.");
  out.Add("kadgate_discv4_requests_served_total", node.Count("discv4.requests_served"),
          "discv4 requests served.");
  out.Family("kadgate_discv4_dropped_packets_total", "discv4 packets not acted on.");
  for (const auto& [reason, count] : node.Family("discv4.dropped_packets")) {
    out.Sample(Label("reason", reason), count);
  }
}

void AddTopics(const TopicStatus& topics, Exposition& out) {
  out.Add("kadgate_topic_ads", topics.ads, "Ads kept for other nodes.");
  out.Add("kadgate_topics", topics.topics, "Topics among the ads kept.");
  out.Add("kadgate_topics_advertised", topics.advertised, "Topics that this node advertises.");
  out.Add("kadgate_topic_registrations", topics.registrations, "Our ads that other nodes keep.");
}

// Under the names that Prometheus's own libraries use, so that dashboards find them.
void AddProcess(const Snapshot& node, Exposition& out) {
  out.Add("process_start_time_seconds", std::chrono::system_clock::to_time_t(node.started),
          "When the node started, in Unix time.");
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  timeval cpu{};
  timeradd(&usage.ru_utime, &usage.ru_stime, &cpu);
  out.Add("process_cpu_seconds_total", absl::StrFormat("%d.%06d", cpu.tv_sec, cpu.tv_usec),
          "User and system CPU time.");
  uint64_t mapped = 0;
  uint64_t resident = 0;
  if (std::ifstream("/proc/self/statm") >> mapped >> resident) {
    out.Add("process_resident_memory_bytes", resident * sysconf(_SC_PAGESIZE), "Resident memory.");
  }
}

}  // namespace

std::string Metrics(const Snapshot& node) {
  Exposition out;
  out.Family("kadgate_info", "The version and the node ID.");
  out.Sample(Label("version", kadgate_version()) + "," + Label("id", node.record.id().ToString()),
             1);
  out.Add("kadgate_record_seq", node.record.seq(), "The sequence number of our record.");
  out.Add("kadgate_store_healthy", node.store_healthy() ? 1 : 0,
          "0 while the data directory cannot be written.");
  out.Family("kadgate_reachability", "1 for the state that each address family is in.");
  for (const AddressStatus& each : node.addresses) {
    for (const std::string state : kReachabilityNames) {
      out.Sample(Label("family", FamilyOf(each)) + "," + Label("state", state),
                 state == NameOf(each.reachability) ? 1 : 0);
    }
  }
  out.Add("kadgate_table_peers", node.Count("table_peers"), "Entries in the table.");
  out.Family("kadgate_bucket_peers", "Entries in each bucket that has any.");
  for (const auto& [distance, entries] : node.buckets) {
    out.Sample(Label("distance", std::to_string(distance)), entries.size());
  }
  if (node.has_pool()) AddPool(node, out);
  if (node.has_discv4()) AddDiscv4(node, out);
  AddTraffic(node, out);
  AddGate(node.gate, out);
  out.Add("kadgate_gate_notices", node.Count("notices"), "Revocations in force.");
  AddTopics(node.topics, out);
  AddProcess(node, out);
  return out.text();
}

}  // namespace kadgate::tools::http
