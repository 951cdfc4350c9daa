#include "tools/chain/fork_votes.h"

#include "absl/strings/str_cat.h"
#include "wire/scope.h"

namespace kadgate::tools {

Subnet ForkVoterOf(const IpAddress& ip) {
  return wire::ScopeOf(ip) == wire::Scope::kPublic ? wire::SubnetOf(ip) : Subnet(ip, 128);
}

void ForkVotes::Add(const Record& peer, const IpAddress& ip, bool is_bootnode) {
  const auto diagnose = layer_ == ethereum::kConsensus ? DiagnoseConsensus : DiagnoseExecution;
  Count(diagnose(chain_, peer, unix_ms_), ForkVoterOf(ip), is_bootnode);
}

void ForkVotes::Add(const ethereum::ForkEntry& entry, std::span<const Subnet> voters) {
  const ForkDiagnosis diagnosis = DiagnoseEntry(chain_, entry, unix_ms_);
  for (const Subnet& voter : voters) Count(diagnosis, voter, false);
}

void ForkVotes::Count(const ForkDiagnosis& diagnosis, const Subnet& voter, bool is_bootnode) {
  using enum ForkDiagnosis::Kind;
  const auto& [kind, cause] = diagnosis;
  if (kind == kNothing) return;
  in_layer_.insert(voter);
  if (kind <= kDisagrees) on_our_chain_.insert(voter);
  // Some clients' bootnodes keep the entry that they started with.
  if (kind == kSyncing || (kind == kBehind && is_bootnode)) return;
  Voters& voters = kind == kAgrees ? agreeing_ : disagreeing_[{kind, cause}];
  voters.all.insert(voter);
  if (is_bootnode) voters.bootnodes.insert(voter);
}

std::optional<ForkWarning> ForkVotes::Result(const std::string& subject) const {
  using enum ForkDiagnosis::Kind;
  const size_t agreeing = agreeing_.all.size();
  std::optional<ForkWarning> warning;
  size_t most = 0;
  for (const auto& [diagnosis, voters] : disagreeing_) {
    const auto& [kind, cause] = diagnosis;
    const size_t count = voters.all.size();
    const bool unopposed = kind == kUnrelated && on_our_chain_.size() < kLeastForkVotes &&
                           2 * count > in_layer_.size();
    const bool by_peers =
        count >= kLeastForkVotes && (kind <= kDisagrees ? count > agreeing : unopposed);
    const bool by_bootnodes =
        voters.bootnodes.size() > agreeing_.bootnodes.size() && count >= agreeing;
    if (count <= most || (!by_peers && !by_bootnodes)) continue;
    most = count;
    warning = Warn(subject,
                   by_bootnodes ? "the bootnodes"
                                : absl::StrCat("peers in ", count, " subnets, while ", agreeing,
                                               agreeing == 1 ? " agrees" : " agree"),
                   cause);
  }
  return warning;
}

ForkWarning ForkVotes::Warn(const std::string& subject, const std::string& who,
                            const std::string& cause) const {
  const char* ours = layer_ == ethereum::kConsensus ? "our eth2 entry" : "our eth entry";
  return {cause,
          absl::StrCat(subject.empty() ? ours : subject, " disagrees with ", who, ". ", cause)};
}

}  // namespace kadgate::tools
