// Advertises a topic, and prints the first other node that provides it too.
//
//   topic RECORD NAME

#include <kadgate/node.h>
#include <uv.h>

#include <iostream>

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "usage: topic RECORD NAME\n";
    return 2;
  }
  kadgate::NodeOptions options;
  options.bootnodes = {kadgate::Record::Parse(argv[1]).value()};
  auto node = kadgate::Node::Start(options, uv_default_loop()).value();

  const auto advertising = node->Advertise(argv[2]);
  const auto searching = node->Search(argv[2], [&](const kadgate::Record& provider) {
    std::cout << provider.ToString() << '\n';
    node.reset();
  });
  if (!advertising.ok() || !searching.ok()) return 1;

  uv_run(uv_default_loop(), UV_RUN_DEFAULT);
  return uv_loop_close(uv_default_loop());
}
