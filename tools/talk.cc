#include "tools/commands.h"
#include "tools/network_flags.h"
#include "tools/output.h"
#include "tools/record_input.h"

namespace kadgate::tools {
namespace {

struct TalkFlags {
  NetworkFlags network;
  std::string record;
  std::string protocol;
  std::string hex;
  TalkOptions options;
};

void PrintAnswer(const Record& peer, const Bytes& answer, const TalkFlags& flags) {
  Print(flags.network.json ? NodeJson(peer).Add("response", ToHex(answer)).str() : ToHex(answer));
  if (answer.empty()) Log(LogLevel::kInfo, "the answer is empty, as it is for an unknown protocol");
}

absl::Status Talk(const TalkFlags& flags) {
  const auto peer = ParseRecord(flags.record);
  if (!peer.ok()) return peer.status();
  const auto request = FromHex(flags.hex);
  if (!request)
    return absl::InvalidArgumentError("the request is not an even number of hex digits");
  return RunClient(flags.network, Bootnodes::kOptional, [&](Node& node, EventLoop& loop) {
    node.Talk(*peer, flags.protocol, *request, flags.options,
              [&](const absl::StatusOr<Bytes>& answer) {
                if (answer.ok()) PrintAnswer(*peer, *answer, flags);
                loop.Stop(answer.status());
              });
  });
}

}  // namespace

void AddTalk(Command parent) {
  const auto flags = std::make_shared<TalkFlags>();
  Command command = parent.Subcommand("talk", "Send one TALKREQ, and print the answer as hex");
  command.Text("RECORD", "", flags->record, "The node's ENR");
  command.Text("PROTOCOL", "", flags->protocol, "The protocol's name");
  command.Text("HEX", "", flags->hex, "The request's bytes, in hex");
  command.Time("--timeout", flags->options.timeout, "How long to wait for the answer");
  flags->network.Declare(command);
  command.Examples({"talk enr:... echo 68656c6c6f"});
  command.Run([flags] { return Talk(*flags); });
}

}  // namespace kadgate::tools
