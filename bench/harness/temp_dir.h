// A new folder that is removed with the object.

#ifndef KADGATE_BENCH_HARNESS_TEMP_DIR_H_
#define KADGATE_BENCH_HARNESS_TEMP_DIR_H_

#include <cstdlib>
#include <filesystem>
#include <fstream>

namespace kadgate::test {

class TempDir {
 public:
  TempDir() : path_(std::filesystem::temp_directory_path() / "kadgate-XXXXXX") {
    if (mkdtemp(path_.data()) == nullptr) throw std::runtime_error("cannot make " + path_);
  }
  TempDir(const TempDir&) = delete;
  TempDir& operator=(const TempDir&) = delete;

  ~TempDir() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  const std::string& path() const { return path_; }
  std::string operator/(const std::string& name) const { return path_ + "/" + name; }

  // Returns the file's path.
  std::string Write(const std::string& name, std::string_view content) const {
    std::ofstream(*this / name, std::ios::binary) << content;
    return *this / name;
  }

 private:
  std::string path_;
};

}  // namespace kadgate::test

#endif  // KADGATE_BENCH_HARNESS_TEMP_DIR_H_
