// A real `kadgate bootnode` under a bounded loopback flood, and with stalled connections to each
// plug-in: its memory, and how honest peers fare meanwhile.

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <future>

#include "bench/flood/load.h"
#include "bench/harness/fake_host.h"
#include "bench/harness/temp_dir.h"
#include "bench/members/kit.h"
#include "bench/report.h"
#include "kadgate/node.h"
#include "wire/record.h"

namespace kadgate::bench {
namespace {

using std::chrono::milliseconds;

constexpr int kNewcomers = 10;
constexpr int kStalled = 1000;

class Bootnode {
 public:
  Bootnode(const std::string& gate, const std::vector<std::string>& flags) {
    const auto build = std::filesystem::canonical("/proc/self/exe").parent_path().parent_path();
    std::vector<std::string> words = {build / "kadgate", "bootnode", "--listen=127.0.0.1:0",
                                      "--log-level=error"};
    words.insert(words.end(), flags.begin(), flags.end());
    if (!gate.empty()) words.insert(words.end(), {"--private", "--gate=" + gate});
    std::vector<char*> argv(words.size() + 1);
    std::ranges::transform(words, argv.begin(), [](std::string& word) { return word.data(); });
    std::array<int, 2> output{};
    if (pipe(output.data()) == 0) pid_ = fork();
    if (pid_ < 0) throw std::runtime_error("cannot fork");
    if (pid_ == 0) {
      dup2(output[1], STDOUT_FILENO);
      execv(argv[0], argv.data());
      _exit(1);
    }
    close(output[1]);
    for (char c = 0; read(output[0], &c, 1) == 1 && c != '\n';) first_line_ += c;
    output_ = output[0];
  }
  Bootnode(const Bootnode&) = delete;
  Bootnode& operator=(const Bootnode&) = delete;
  ~Bootnode() {
    kill(pid_, SIGTERM);
    waitpid(pid_, nullptr, 0);
    close(output_);
  }

  Record record() const { return Record::Parse(first_line_).value(); }

  double PeakResidentMb() const {
    std::ifstream status("/proc/" + std::to_string(pid_) + "/status");
    std::string word;
    while (status >> word && word != "VmHWM:") continue;
    double kilobytes = 0;
    status >> kilobytes;
    return kilobytes / 1024;
  }

 private:
  pid_t pid_ = -1;
  int output_ = -1;
  std::string first_line_;
};

template <typename T>
absl::StatusOr<T> Await(const std::function<void(Callback<T>)>& begin) {
  const auto promise = std::make_shared<std::promise<absl::StatusOr<T>>>();
  begin([promise](absl::StatusOr<T> result) { promise->set_value(std::move(result)); });
  return promise->get_future().get();
}

// A gate's verifier dials the session's IP, so gated peers must share the kit's 127.0.0.1.
std::unique_ptr<Node> StartPeer(int number, const std::string& gate) {
  NodeOptions options;
  const std::string ip = gate.empty() ? "127.99." + std::to_string(number) + ".1" : "127.0.0.1";
  options.listen = {Endpoint::Parse(ip, 0).value()};
  if (!gate.empty()) options.gate.specs = {gate};
  for (const members::Kit& kit : members::Kits())
    options.gate.linked_plugins.push_back(kit.plugin());
  return Node::Start(options).value();
}

// Whether `peer` gets into the bootnode's table within five seconds.
bool Joins(Node& peer, const Record& bootnode) {
  const Record own = peer.record();
  peer.AddBootnodes({bootnode});
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(5);
  while (std::chrono::steady_clock::now() < deadline) {
    const auto listed = Await<std::vector<Record>>(
        [&](auto done) { peer.FindNode(bootnode, {LogDistance(own.id(), bootnode.id())}, done); });
    if (listed.ok() && std::ranges::count(*listed, own) == 1) return true;
    std::this_thread::sleep_for(milliseconds(50));
  }
  return false;
}

// `gate_of` gives the SPEC of member 0, the bootnode, and of the others. `load` runs meanwhile.
void Measure(Report& report, const std::string& name,
             const std::function<std::string(int)>& gate_of,
             const std::function<void(const Record&)>& load, milliseconds newcomer_gap,
             const std::vector<std::string>& flags = {"--limit-local"}) {
  const Bootnode bootnode(gate_of(0), flags);
  const Record record = bootnode.record();
  const auto established = StartPeer(1, gate_of(1));
  if (!Joins(*established, record)) throw std::runtime_error("a peer cannot join an idle node");

  auto loading = std::async(std::launch::async, load, record);
  auto joining = std::async(std::launch::async, [&] {
    double joined = 0;
    for (int i = 0; i < kNewcomers; ++i) {
      std::this_thread::sleep_for(newcomer_gap);
      joined += Joins(*StartPeer(2 + i, gate_of(2 + i)), record) ? 1 : 0;
    }
    return joined;
  });
  // TALK, because it is sent once: each lost packet is a lost answer.
  double asked = 0;
  double answered = 0;
  while (loading.wait_for(milliseconds(10)) != std::future_status::ready) {
    ++asked;
    answered += Await<Bytes>([&](auto done) {
                  established->Talk(record, "none", {}, {.timeout = milliseconds(250)}, done);
                }).ok();
  }
  loading.get();
  const double joined = joining.get();
  report.Row({name, bootnode.PeakResidentMb(), asked, 100 * answered / asked, joined});
}

void Stall(const members::Kit& kit, const std::string& options, const Record& node) {
  test::FakeHost host(kit.plugin(), options);
  const uint16_t port = wire::FindPort(node.encoded(), kit.plugin()->record_key).value();
  Stalled stalled;
  for (int i = 0; i < kStalled; ++i) {
    const Bytes opening = host.Dial().sent.at(0);
    if (!stalled.Add(port, kit.plugin()->transport == KADGATE_AUTH_DATAGRAM, opening)) {
      throw std::runtime_error("cannot open a connection to stall");
    }
    std::this_thread::sleep_for(std::chrono::microseconds(500));
  }
  std::this_thread::sleep_for(std::chrono::seconds(4));
}

int Main(int argc, char** argv) {
  Arguments arguments(argc, argv,
                      "A bootnode under a loopback flood, and with stalled connections.");
  Report report(arguments);
  const int packets =
      static_cast<int>(std::min(1e8, arguments.Number("--packets", 1e6, "to send")));
  const double rate = std::max(1.0, arguments.Number("--rate", 50000, "packets a second"));
  arguments.Check();
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);

  report.Table("Under load", {"load                       ", "peak resident MB", "requests",
                              "answered %", "joined, of 10"});
  const auto open = [](int) { return std::string(); };
  const milliseconds gap(static_cast<int>(1000 * packets / rate / (kNewcomers + 3)));
  const auto discv4 = [&](const Record& node) { FloodWithDiscv4(node, packets, rate); };
  Measure(
      report, "flood", open, [&](const Record& node) { Flood(node, packets, rate); }, gap);
  Measure(report, "discv4 flood", open, discv4, gap, {"--discv4", "--limit-local"});
  Measure(report, "discv4 flood from the LAN", open, discv4, gap, {"--discv4"});
  for (const members::Kit& kit : members::Kits()) {
    const test::TempDir dir;
    kit.prepare(dir.path(), kNewcomers + 3);
    const auto gate_of = [&](int index) {
      return members::Spec(kit, kit.member(dir.path(), index) + ",listen=127.0.0.1:0");
    };
    const std::string staller = kit.member(dir.path(), kNewcomers + 2);
    Measure(
        report, std::string("stalled: ") + kit.label, gate_of,
        [&](const Record& node) { Stall(kit, staller, node); }, milliseconds(300));
  }
  return 0;
}

}  // namespace
}  // namespace kadgate::bench

int main(int argc, char** argv) { return kadgate::bench::Main(argc, argv); }
