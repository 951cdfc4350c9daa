// How `ping` and `resolve` ask a node that is named by an enode:// URL or a multiaddr.

#ifndef KADGATE_TOOLS_URL_TARGET_H_
#define KADGATE_TOOLS_URL_TARGET_H_

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "tools/network_flags.h"
#include "tools/output.h"
#include "wire/enode.h"

namespace kadgate::tools {

// A multiaddr is asked by discv5. An enode:// URL is discv4's name for a node, so that protocol's
// answer is preferred, but discv5 is asked beside it, since clients have begun to drop discv4.
// Its answer stands in for silence, and not for a discv4 that is there and cannot work.
template <typename T>
class UrlTarget {
 public:
  using Method = Operation (Node::*)(const std::string&, Callback<T>);
  using Printer = std::function<void(const T&, const char* protocol)>;

  // `typed` is what the user wrote for `url`.
  static absl::Status Ask(NetworkFlags flags, std::string_view typed, const wire::NodeUrl& url,
                          Method by_discv4, Method by_discv5, const Printer& print) {
    flags.discv4 = typed.find("enode:") != std::string_view::npos && flags.gates.empty();
    return RunClient(flags, Bootnodes::kOptional, [&](Node& node, EventLoop& loop) {
      // The node's callbacks own it, so it goes before the loop does.
      const auto self = std::make_shared<UrlTarget>(loop, flags, print);
      (node.*by_discv5)(url.ToString(),
                        [self](const auto& result) { self->Note(self->discv5_, result); });
      if (!flags.discv4) return;
      (node.*by_discv4)(url.ToString(),
                        [self](const auto& result) { self->Note(self->discv4_, result); });
    });
  }

  UrlTarget(EventLoop& loop, const NetworkFlags& flags, const Printer& print)
      : loop_(loop), flags_(flags), print_(print) {}

 private:
  using Result = std::optional<absl::StatusOr<T>>;

  void Note(Result& slot, const absl::StatusOr<T>& result) {
    slot = result;
    if ((discv4_ && discv4_->ok()) || (discv5_ && (discv4_ || !flags_.discv4))) Finish();
  }

  void Finish() {
    if (std::exchange(finished_, true)) return;
    if (discv4_ && discv4_->ok()) {
      print_(**discv4_, "discv4");
    } else if (discv5_->ok()) {
      const std::string cause(discv4_ ? discv4_->status().message() : "");
      if (absl::StrContains(cause, "clock")) return loop_.Stop(discv4_->status());
      if (discv4_) Log(LogLevel::kWarning, cause + "; this answer is discv5's");
      print_(**discv5_, "discv5");
    } else if (discv4_ && discv4_->status() != discv5_->status()) {
      const absl::Status& first = discv4_->status();
      return loop_.Stop(
          {first.code(), absl::StrCat(first.message(), "; ", discv5_->status().message())});
    } else {
      return loop_.Stop(discv5_->status());
    }
    loop_.Stop(absl::OkStatus());
  }

  EventLoop& loop_;
  const NetworkFlags& flags_;
  const Printer& print_;
  Result discv4_;
  Result discv5_;
  bool finished_ = false;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_URL_TARGET_H_
