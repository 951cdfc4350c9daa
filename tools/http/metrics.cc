// A bootnode's metrics. Names and labels are an interface, and may not change.

#include "absl/strings/str_cat.h"
#include "kadgate/c.h"
#include "tools/exposition.h"
#include "tools/http/chain_status.h"

namespace kadgate::tools::http {
namespace {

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
  out.Add("kadgate_pool_established_nodes", node.Count("pool.established"),
          "Live nodes that have been in the pool for an hour.");
  out.Add("kadgate_pool_largest_prefix_ratio", node.LargestInPool().share,
          "The largest share of the pool that one /16 or /32 has.");
  out.Add("kadgate_pool_replies_largest_prefix_ratio", node.LargestInReplies().share,
          "The largest share of the places in recent replies that one /16 or /32 has.");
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

void AddChain(const ChainStatus& chain, Exposition& out) {
  out.Add("kadgate_chain_nodes", chain.nodes,
          "Live nodes of the chain in the pool or in discv4's table, each counted once.");
  out.Family("kadgate_chain_current_nodes", "Those that are at the current fork.");
  for (const LayerStatus& each : chain.layers) {
    out.Sample(Label("layer", each.current.layer), each.current_nodes);
  }
  out.Family("kadgate_next_fork_timestamp_seconds", "The time of each layer's next fork.");
  for (const auto& [current, next, nodes] : chain.layers) {
    if (!next || !next->unix_ms) continue;
    out.Sample(Label("layer", current.layer) + "," + Label("fork", next->name),
               *next->unix_ms / 1000);
  }
}

void AddDiscv4(const Snapshot& node, Exposition& out) {
  out.Add("kadgate_discv4_table_peers", node.Count("discv4.table_peers"),
          "Entries in discv4's table that answer.");
  out.Add("kadgate_discv4_table_silent_peers", node.Count("discv4.table_silent_peers"),
          "Entries that missed their last check, and are not handed out.");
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

}  // namespace

std::string Metrics(const Snapshot& node) {
  Exposition out;
  out.Family("kadgate_info", "The version and the node ID.");
  out.Sample(Label("version", kadgate_version()) + "," + Label("id", node.record.id().ToString()),
             1);
  out.Add("kadgate_record_seq", node.record.seq(), "The sequence number of our record.");
  out.Add("kadgate_store_healthy", node.store_healthy() ? 1 : 0,
          "0 while the data directory cannot be written.");
  out.Add("kadgate_warnings", node.warnings.size(), "Warnings that /healthz lists.");
  out.Family("kadgate_reachability", "1 for the state that each address family is in.");
  for (const AddressStatus& each : node.addresses) {
    for (const std::string state : kReachabilityNames) {
      out.Sample(Label("family", FamilyOf(each)) + "," + Label("state", state),
                 state == NameOf(each.reachability) ? 1 : 0);
    }
  }
  out.Add("kadgate_table_peers", node.Count("table_peers"), "Entries in the table that answer.");
  out.Add("kadgate_table_silent_peers", node.Count("table_silent_peers"),
          "Entries that missed their last check, and are not handed out.");
  out.Family("kadgate_bucket_peers", "Entries in each bucket that has any.");
  for (const auto& [distance, entries] : node.buckets) {
    out.Sample(Label("distance", std::to_string(distance)), entries.size());
  }
  if (node.has_pool()) AddPool(node, out);
  if (const auto chain = ChainStatus::Of(node)) AddChain(*chain, out);
  if (node.has_discv4()) AddDiscv4(node, out);
  AddTraffic(node, out);
  AddGate(node.gate, out);
  out.Add("kadgate_gate_notices", node.Count("notices"), "Revocations in force.");
  AddTopics(node.topics, out);
  out.AddProcess(node.history->started);
  return out.text();
}

}  // namespace kadgate::tools::http
