#include "tools/survey/survey.h"

#include "absl/strings/str_cat.h"
#include "base/json.h"

namespace kadgate::tools {
namespace {

using base::JsonObject;

template <typename T, typename Describe>
std::string ArrayOf(const std::vector<T>& items, const Describe& describe) {
  std::vector<std::string> encoded;
  encoded.reserve(items.size());
  for (const T& item : items) encoded.push_back(describe(item).str());
  return JsonObject::Array(encoded);
}

std::string BreakdownJson(const Survey::Breakdown& breakdown) {
  const std::string commonest = ArrayOf(breakdown.commonest, [](const Survey::Share& share) {
    return JsonObject().Add("name", share.name).Add("count", share.count);
  });
  return JsonObject().AddRaw("commonest", commonest).Add("others", breakdown.others).str();
}

JsonObject& AddCounts(const Readiness::Counts& counts, JsonObject& json) {
  for (size_t i = 0; i < counts.size(); ++i) json.Add(Readiness::kStateNames[i], counts[i]);
  return json.Add("count", counts.total());
}

std::string ClientsJson(const std::vector<Readiness::Client>& clients, bool versions) {
  return ArrayOf(clients, [versions](const Readiness::Client& each) {
    JsonObject json;
    json.Add("client", each.name.first);
    if (versions) json.Add("version", each.name.second);
    return AddCounts(each.counts, json);
  });
}

JsonObject ChainJson(const Readiness::Chain& chain) {
  std::string next = "null";
  if (!chain.next_fork.empty()) {
    JsonObject fork;
    fork.Add("name", chain.next_fork_name).Add("at", chain.next_fork);
    fork.AddRaw("time", chain.next_fork_ms ? std::to_string(*chain.next_fork_ms / 1000) : "null");
    next = fork.Add("guessed", chain.next_fork_name.empty()).str();
  }
  JsonObject json;
  json.Add("name", chain.name).Add("layer", LayerName(chain.layer));
  json.Add("source", Readiness::kSourceNames[chain.source]).Add("fork", chain.fork);
  AddCounts(chain.counts, json.AddRaw("next_fork", next));
  JsonObject subnets;
  for (size_t i = 0; i < chain.subnets.size(); ++i)
    subnets.Add(Readiness::kStateNames[i], chain.subnets[i]);
  json.AddRaw("subnets", subnets.str());
  json.AddRaw("clients", ClientsJson(chain.clients, false));
  return json.AddRaw("versions", ClientsJson(chain.versions, true));
}

}  // namespace

std::string Survey::ToJson() const {
  JsonObject counts;
  for (size_t i = 0; i < kAnomalyKinds.size(); ++i) counts.Add(kAnomalyKinds[i], sign_counts[i]);
  JsonObject json;
  json.Add("live", live).AddRaw("clients", BreakdownJson(clients));
  json.AddRaw("versions", BreakdownJson(versions)).AddRaw("countries", BreakdownJson(countries));
  json.AddRaw("operators", BreakdownJson(operators));
  json.AddRaw("networks", ArrayOf(readiness.networks, [](const Readiness::Network& each) {
                JsonObject network;
                network.Add("name", each.name).Add("next_fork", each.next_fork);
                return network.Add("ready", each.ready).Add("count", each.count);
              }));
  json.AddRaw("chains", ArrayOf(readiness.chains, ChainJson));
  json.Add("other_networks", readiness.other_networks);
  json.Add("on_other_networks", readiness.on_other_networks);
  json.Add("on_no_network", readiness.on_no_network);
  std::vector<std::string> warnings;
  warnings.reserve(readiness.disputes.size());
  for (const ForkWarning& each : readiness.disputes)
    warnings.push_back(JsonObject::Quote(each.text));
  json.AddRaw("warnings", JsonObject::Array(warnings));
  json.AddRaw("behind", ArrayOf(readiness.behind, [](const Readiness::MissedFork& each) {
                return JsonObject().Add("count", each.count).Add("text", each.text);
              }));
  json.AddRaw("signs", ArrayOf(anomalies, [](const Anomaly& each) {
                JsonObject anomaly;
                anomaly.Add("kind", kAnomalyKinds[each.kind]).Add("subject", each.subject);
                return anomaly.Add("count", each.count).Add("text", each.text);
              }));
  return json.AddRaw("sign_counts", counts.str()).str();
}

std::optional<ethereum::ForkEntry> StatsBuilder::Add(const NodeSample& node, ByteView record,
                                                     const ethereum::Profile& profile,
                                                     const Place& place) {
  nodes_.push_back(node);
  ++clients_[profile.client];
  ++versions_[profile.version.empty() ? "" : absl::StrCat(profile.client, " ", profile.version)];
  ++countries_[place.country];
  ++operators_[place.asn == 0
                   ? ""
                   : absl::StrCat("AS", place.asn, place.owner.empty() ? "" : " ", place.owner)];
  return readiness_.Add(record, node.ip, {profile.client, profile.version});
}

Survey::Breakdown StatsBuilder::Rank(const Tally& tally) {
  Survey::Breakdown breakdown;
  std::vector<Survey::Share>& shares = breakdown.commonest;
  for (const auto& [name, count] : tally) {
    shares.insert(std::ranges::upper_bound(shares, count, std::greater(), &Survey::Share::count),
                  {name, count});
    if (shares.size() <= kMostSurveyNames) continue;
    breakdown.others += shares.back().count;
    shares.pop_back();
  }
  return breakdown;
}

Survey StatsBuilder::Finish() && {
  Survey survey{nodes_.size(), Rank(clients_), Rank(versions_), Rank(countries_), Rank(operators_)};
  survey.readiness = std::move(readiness_).Finish();
  for (Anomaly& anomaly : FindAnomalies(std::move(nodes_))) {
    if (++survey.sign_counts[anomaly.kind] <= kMostSurveyNames)
      survey.anomalies.push_back(std::move(anomaly));
  }
  return survey;
}

}  // namespace kadgate::tools
