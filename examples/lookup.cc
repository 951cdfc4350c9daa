// Prints the nodes closest to a bootnode, from a node on a thread of its own.
//
//   lookup RECORD [GATE_SPEC...]

#include <kadgate/node.h>

#include <future>
#include <iostream>

int Fail(const absl::Status& status) {
  std::cerr << status.message() << '\n';
  return 1;
}

int main(int argc, char** argv) {
  if (argc < 2) return Fail(absl::InvalidArgumentError("usage: lookup RECORD [GATE_SPEC...]"));
  const auto bootnode = kadgate::Record::Parse(argv[1]);
  if (!bootnode.ok()) return Fail(bootnode.status());

  kadgate::NodeOptions options;
  options.client_only = true;
  options.bootnodes = {*bootnode};
  options.gate.specs = {argv + 2, argv + argc};

  std::promise<absl::StatusOr<kadgate::LookupResult>> promise;  // Outlives the node.
  const auto node = kadgate::Node::Start(options);
  if (!node.ok()) return Fail(node.status());
  (*node)->Lookup(bootnode->id(), {}, [&](auto result) { promise.set_value(std::move(result)); });

  const auto result = promise.get_future().get();
  if (!result.ok()) return Fail(result.status());
  for (const kadgate::Record& record : result->closest) std::cout << record.ToString() << '\n';
}
