// A discv5 node on kadgate's public API, driven by the line protocol of ../README.md.

#include <iostream>

#include "absl/strings/str_split.h"
#include "tests/interop/kadgate/commands.h"

namespace kadgate::peer {
namespace {

NodeOptions ParseFlags(std::span<char*> args) {
  if (args.size() % 2 != 0) throw std::invalid_argument("each flag takes a value");
  NodeOptions options{.listen = {*Endpoint::Parse("127.0.0.1:0")}};
  for (size_t i = 0; i < args.size(); i += 2) {
    const std::string flag = args[i];
    const std::string value = args[i + 1];
    if (flag == "--listen") {
      const auto endpoint = Endpoint::Parse(value);
      if (!endpoint) throw std::invalid_argument("--listen takes IP:PORT");
      options.listen = {*endpoint};
    } else if (flag == "--key") {
      options.secret_key = ParseHex(value);
    } else if (flag == "--bootnodes") {
      for (const auto record : absl::StrSplit(value, ',', absl::SkipEmpty())) {
        options.bootnodes.push_back(ParseRecord(std::string(record)));
      }
    } else {
      throw std::invalid_argument("unknown flag " + flag);
    }
  }
  return options;
}

void Main(std::span<char*> args) {
  const auto started = Node::Start(ParseFlags(args));
  if (!started.ok()) throw std::runtime_error(started.status().ToString());
  Node& node = **started;
  node.HandleTalk("echo", [](const TalkRequest& request) { request.respond(request.payload); });
  std::cout << node.record().ToString() << std::endl;
  for (std::string line; std::getline(std::cin, line);) {
    std::cout << RunAtOnce(node, line) << std::endl;
  }
}

}  // namespace
}  // namespace kadgate::peer

int main(int argc, char** argv) {
  try {
    kadgate::peer::Main({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::cerr << "kadgate_peer: " << error.what() << '\n';
    return 1;
  }
}
