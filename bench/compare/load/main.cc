// compare_load SERVER_RECORD SESSIONS
//
// Prints the records that belong in the server's table, on one line. Then it reads one command at
// a time, and prints a JSON object for each: `ping N`, `findnode N`, `draw N`, `handshake N`,
// `curve N` or `echo:PORT N`.

#include <unistd.h>

#include <ctime>
#include <iostream>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "base/check.h"
#include "base/json.h"
#include "bench/compare/identity.h"
#include "bench/compare/load/generator.h"

namespace kadgate::compare {
namespace {

// The CPU time of the curve operations that accepting `count` handshakes with new records needs.
double CurveSeconds(size_t count) {
  struct Input {
    crypto::CompressedPoint key;
    crypto::Hash hash;
    crypto::Signature signature;
  };
  // No input is used twice: a branch predictor would learn it, and lower the floor.
  std::vector<Input> inputs;
  for (size_t i = 0; i < 2 * count; ++i) {
    const auto key = NumberedKey("curve", i);
    const auto hash = crypto::Sha256({key.secret()});
    inputs.push_back({key.public_key().Compressed(), hash, key.Sign(hash)});
  }
  const auto own = NumberedKey("server", 0);
  const std::clock_t began = std::clock();
  for (size_t i = 0; i < inputs.size(); ++i) {
    const auto key = crypto::PublicKey::Parse(inputs[i].key);
    base::Check(key && key->Verify(inputs[i].hash, inputs[i].signature), "verifying");
    if (i % 2 == 1) own.Ecdh(*key);
  }
  return static_cast<double>(std::clock() - began) / CLOCKS_PER_SEC;
}

std::string ToJson(const Tally& tally) {
  base::JsonObject object;
  object.Add("right", tally.right).Add("wrong", tally.wrong).Add("lost", tally.lost);
  return object.Add("challenges", tally.challenges).str();
}

std::string Execute(Generator& generator, const std::string& command, size_t count) {
  if (command == "ping") return ToJson(generator.Ping(count));
  if (command == "findnode") return ToJson(generator.FindNode(count));
  if (command == "draw") return ToJson(generator.Draw(count));
  if (command == "handshake") return ToJson(generator.Handshake(count));
  if (command.starts_with("echo:")) {
    return ToJson(generator.Echo(count, std::stoi(command.substr(5))));
  }
  if (command == "curve") return absl::StrFormat(R"({"cpu_seconds":%f})", CurveSeconds(count));
  throw std::invalid_argument("unknown command " + command);
}

void Main(std::span<char*> args) {
  size_t sessions = 0;
  if (args.size() != 3 || !absl::SimpleAtoi(args[2], &sessions) ||
      sessions < Generator::kBuckets * Generator::kBucketSize) {
    throw std::invalid_argument("give a server's record, and a number of sessions from 160 up");
  }
  const auto server = Record::Parse(args[1]);
  if (!server.ok()) throw std::invalid_argument(std::string(server.status().message()));
  if (!server->udp4()) throw std::invalid_argument("the server's record has no IPv4 endpoint");

  Generator generator(*server, sessions);
  for (const auto& [distance, bucket] : generator.residents()) {
    for (const Record& record : bucket) std::cout << record.ToString() << ' ';
  }
  std::cout << std::endl;
  while (true) {
    generator.IdleUntilReadable(STDIN_FILENO);
    std::string command;
    size_t count = 0;
    if (!(std::cin >> command >> count)) return;
    std::cout << Execute(generator, command, count) << std::endl;
  }
}

}  // namespace
}  // namespace kadgate::compare

int main(int argc, char** argv) {
  try {
    kadgate::compare::Main({argv, static_cast<size_t>(argc)});
  } catch (const std::exception& error) {
    std::cerr << "compare_load: " << error.what() << '\n';
    return 1;
  }
}
