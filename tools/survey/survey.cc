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

}  // namespace

std::string Survey::ToJson() const {
  JsonObject counts;
  for (size_t i = 0; i < kAnomalyKinds.size(); ++i) counts.Add(kAnomalyKinds[i], sign_counts[i]);
  JsonObject json;
  json.Add("live", live).AddRaw("clients", BreakdownJson(clients));
  json.AddRaw("versions", BreakdownJson(versions)).AddRaw("countries", BreakdownJson(countries));
  json.AddRaw("operators", BreakdownJson(operators));
  json.AddRaw("networks", ArrayOf(networks, [](const Readiness& each) {
                JsonObject network;
                network.Add("name", each.network).Add("next_fork", each.next_fork);
                return network.Add("ready", each.ready).Add("count", each.count);
              }));
  json.AddRaw("signs", ArrayOf(anomalies, [](const Anomaly& each) {
                JsonObject anomaly;
                anomaly.Add("kind", kAnomalyKinds[each.kind]).Add("subject", each.subject);
                return anomaly.Add("count", each.count).Add("text", each.text);
              }));
  return json.AddRaw("sign_counts", counts.str()).str();
}

void StatsBuilder::Add(const NodeSample& node, const ethereum::Profile& profile,
                       const Place& place) {
  nodes_.push_back(node);
  ++clients_[profile.client];
  ++versions_[profile.version.empty() ? "" : absl::StrCat(profile.client, " ", profile.version)];
  ++countries_[place.country];
  ++operators_[place.asn == 0
                   ? ""
                   : absl::StrCat("AS", place.asn, place.owner.empty() ? "" : " ", place.owner)];
  if (profile.network.empty()) return;
  const std::string network =
      profile.chain.empty() ? profile.network
                            : absl::StrCat(profile.chain, " ", profile.fork, ", ", profile.network);
  ++networks_[network];
  if (!profile.next_fork.empty()) ++next_forks_[{network, profile.next_fork}];
}

Survey::Breakdown StatsBuilder::Rank(const Tally& tally) {
  Survey::Breakdown breakdown;
  std::vector<Survey::Share>& shares = breakdown.commonest;
  for (const auto& [name, count] : tally) {
    shares.insert(std::ranges::upper_bound(shares, count, std::greater(), &Survey::Share::count),
                  {name, count});
    if (shares.size() <= Survey::kMostNames) continue;
    breakdown.others += shares.back().count;
    shares.pop_back();
  }
  return breakdown;
}

Survey StatsBuilder::Finish() && {
  Survey survey{nodes_.size(), Rank(clients_), Rank(versions_), Rank(countries_), Rank(operators_)};
  const Survey::Breakdown networks = Rank(networks_);
  for (const auto& [name, count] : networks.commonest) {
    Survey::Readiness& network =
        survey.networks.emplace_back(Survey::Readiness{name, "", 0, count});
    for (auto fork = next_forks_.lower_bound({name, ""});
         fork != next_forks_.end() && fork->first.first == name; ++fork) {
      if (fork->second > network.ready) network = {name, fork->first.second, fork->second, count};
    }
  }
  for (Anomaly& anomaly : FindAnomalies(std::move(nodes_))) {
    if (++survey.sign_counts[anomaly.kind] <= Survey::kMostNames)
      survey.anomalies.push_back(std::move(anomaly));
  }
  return survey;
}

}  // namespace kadgate::tools
