#include "tests/interop/kadgate/commands.h"

#include <future>
#include <nlohmann/json.hpp>

#include "absl/strings/str_split.h"
#include "base/bytes.h"

namespace kadgate::peer {
namespace {

using Json = nlohmann::json;
using Done = std::function<void(Json)>;
using Clock = std::chrono::steady_clock;

Json Listing(const std::vector<Record>& records) {
  Json nodes = Json::array();
  for (const Record& record : records) {
    nodes.push_back({{"id", record.id().ToString()}, {"record", record.ToString()}});
  }
  return {{"nodes", nodes}};
}

Json DescribePong(const Pong& pong) {
  return {
      {"seq", pong.record_seq}, {"ip", pong.observed.ip.ToString()}, {"port", pong.observed.port}};
}

Json DescribeResponse(const Bytes& response) { return {{"response", ToHex(response)}}; }

Json DescribeLookup(const LookupResult& result) { return Listing(result.closest); }

template <typename T>
Callback<T> Reporting(Json (*describe)(const T&), const Done& done) {
  return [describe, done](const absl::StatusOr<T>& result) {
    done(result.ok() ? describe(*result) : Json{{"error", result.status().ToString()}});
  };
}

void Start(Node& node, std::string_view command, const Done& done) {
  std::vector<std::string> words = absl::StrSplit(std::string(command), ' ', absl::SkipEmpty());
  words.resize(4);  // A missing argument is an empty one.
  const std::string& name = words[0];
  if (name == "self") {
    done(Listing({node.record()}));
  } else if (name == "table") {
    done(Listing(node.Peers()));
  } else if (name == "ping" || name == "add") {  // A peer that answers enters the table.
    node.Ping(ParseRecord(words[1]), Reporting(DescribePong, done));
  } else if (name == "findnode") {
    std::vector<int> distances;
    for (const auto text : absl::StrSplit(words[2], ',')) {
      distances.push_back(std::stoi(std::string(text)));
    }
    node.FindNode(ParseRecord(words[1]), distances, Reporting(Listing, done));
  } else if (name == "talk") {
    node.Talk(ParseRecord(words[1]), words[2], ParseHex(words[3]), {},
              Reporting(DescribeResponse, done));
  } else if (name == "lookup") {
    const auto target = NodeId::Parse(words[1]);
    if (!target) throw std::invalid_argument("not a node ID: " + words[1]);
    node.Lookup(*target, {}, Reporting(DescribeLookup, done));
  } else {
    throw std::invalid_argument("unknown command " + name);
  }
}

}  // namespace

std::string RunAtOnce(Node& node, std::string_view line) {
  std::vector<std::future<Json>> running;
  for (const auto command : absl::StrSplit(std::string(line), ';')) {
    const auto promise = std::make_shared<std::promise<Json>>();
    running.push_back(promise->get_future());
    const Done done = [promise, began = Clock::now()](Json result) {
      result["ms"] = std::chrono::duration<double, std::milli>(Clock::now() - began).count();
      promise->set_value(std::move(result));
    };
    try {
      Start(node, std::string(command), done);
    } catch (const std::logic_error& error) {
      done({{"error", error.what()}});
    }
  }
  Json results = Json::array();
  for (auto& result : running) results.push_back(result.get());
  return results.dump();
}

Record ParseRecord(std::string_view text) {
  auto record = Record::Parse(text);
  if (!record.ok()) throw std::invalid_argument(record.status().ToString());
  return *std::move(record);
}

Bytes ParseHex(std::string_view text) {
  auto bytes = FromHex(text);
  if (!bytes) throw std::invalid_argument("not hex: " + std::string(text));
  return *std::move(bytes);
}

}  // namespace kadgate::peer
