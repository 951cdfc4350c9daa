#include "dht/url/request.h"

#include "absl/strings/str_cat.h"

namespace kadgate::dht {
namespace {

// Whoever controls the name chooses the addresses, so few of each family are dialled.
constexpr int kMaxAddressesOfFamily = 4;

}  // namespace

UrlRequest::UrlRequest(const Parts& parts, wire::NodeUrl url, std::vector<Question> questions,
                       Report done)
    : parts_(parts),
      url_(std::move(url)),
      questions_(std::move(questions)),
      done_(std::move(done)) {
  parts_.scheduler.Post({}, lifetime_.Guard([this] {
    if (url_.id() == parts_.local) {
      return Finish(absl::InvalidArgumentError("the URL is this node's own; use another key"));
    }
    if (const auto ip = url_.ip()) return Ask({*ip});
    resolution_ = parts_.resolve(
        url_.host, [this](const auto& ips) { ips.ok() ? Ask(*ips) : Finish(ips.status()); });
  }));
}

absl::Status UrlRequest::CheckDialable(const Endpoint& endpoint) const {
  if (!parts_.addresses.CanDial(endpoint)) {
    return absl::InvalidArgumentError(parts_.addresses.WhyUndialable(endpoint));
  }
  if (!parts_.bans.IsBanned({url_.id(), endpoint})) return absl::OkStatus();
  return absl::PermissionDeniedError(endpoint.ToString() + " is banned");
}

void UrlRequest::Ask(const std::vector<IpAddress>& ips) {
  absl::Status undialable;
  std::array<int, 2> taken{};
  for (const IpAddress& ip : ips) {
    const wire::Enode node = url_.At(ip);
    const absl::Status dialable = CheckDialable(node.udp);
    undialable.Update(dialable);
    if (!dialable.ok() || ++taken[ip.is_v4()] > kMaxAddressesOfFamily) continue;
    for (const Question& question : questions_) {
      ++open_;
      question(node, lifetime_.Guard(
                         [this, node](const absl::Status& status) { OnReport(node.udp, status); }));
    }
  }
  if (open_ == 0) Finish(undialable);
}

void UrlRequest::OnReport(const Endpoint& asked, absl::Status status) {
  if (!done_) return;
  if (status.ok()) return Finish(status);
  const auto unsent = parts_.why_unsent ? parts_.why_unsent(asked) : std::nullopt;
  if (unsent && absl::IsDeadlineExceeded(status)) status = absl::DeadlineExceededError(*unsent);
  if (failures_ == status) failures_ = absl::OkStatus();
  failures_ = failures_.ok() ? status
                             : absl::Status(failures_.code(), absl::StrCat(failures_.message(),
                                                                           "; ", status.message()));
  if (--open_ == 0) Finish(absl::Status(failures_));
}

void FetchRecordAt(Client& client, const crypto::PublicKey& key, const Endpoint& endpoint,
                   int attempts, std::function<void(const absl::StatusOr<Contact>&)> done) {
  const auto on_end = [endpoint, done = std::move(done)](Outcome outcome, const auto& record) {
    if (record) return done(Contact{*record, endpoint});
    const std::string at = endpoint.ToString();
    switch (outcome) {
      case Outcome::kNoRecord:
        return done(absl::NotFoundError(
            at +
            " answers by discv5, but gives no record, as geth does until it knows its address"));
      case Outcome::kHandshakeFailed:
        return done(absl::UnavailableError(at + " keeps refusing the handshake"));
      case Outcome::kBusy:
        return done(absl::ResourceExhaustedError("too many requests are in flight"));
      default:  // A node cannot even read the header of a packet that is for another key.
        return done(
            absl::DeadlineExceededError("no answer by discv5 from " + at + " under that key"));
    }
  };
  client.FetchRecordByKey(key, endpoint, attempts, on_end);
}

}  // namespace kadgate::dht
