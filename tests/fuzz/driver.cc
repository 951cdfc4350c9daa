#include "tests/fuzz/driver.h"

#include <sys/stat.h>

#include <fstream>

#include "base/check.h"

namespace kadgate::fuzz {
namespace {

constexpr std::string_view kMark = "\xfe~|\xfe";

}  // namespace

Bytes Input(uint8_t mode, ByteView data) {
  Bytes input = ToBytes(data);
  input.insert(input.begin(), mode);
  return input;
}

Bytes InputOfPieces(uint8_t mode, const std::vector<Bytes>& pieces) {
  std::string joined;
  for (const Bytes& piece : pieces) joined.append(AsText(piece)).append(kMark);
  return Input(mode, AsBytes(joined));
}

// Each is a copy, so that ASan sees a read past its end.
std::vector<Bytes> Pieces(ByteView data) {
  std::vector<Bytes> pieces;
  for (std::string_view rest = AsText(data); !rest.empty();) {
    const size_t end = std::min(rest.find(kMark), rest.size());
    if (end > 0) pieces.push_back(ToBytes(AsBytes(rest.substr(0, end))));
    rest.remove_prefix(std::min(end + kMark.size(), rest.size()));
  }
  return pieces;
}

void Expect(bool holds, const char* what) { base::Check(holds, what); }

}  // namespace kadgate::fuzz

extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  kadgate::base::invariants_are_checked = true;
  const std::string corpus = (*argv)[*argc - 1];
  struct stat info {};
  if (stat(corpus.c_str(), &info) != 0 || !S_ISDIR(info.st_mode)) return 0;
  int number = 0;
  for (const kadgate::Bytes& seed : kadgate::fuzz::Seeds()) {
    std::ofstream(corpus + "/seed-" + std::to_string(++number)) << kadgate::AsText(seed);
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size > 0) kadgate::fuzz::Run(data[0], {data + 1, size - 1});
  return 0;
}
