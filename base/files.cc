#include "base/files.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>

#include "absl/strings/str_cat.h"

namespace kadgate::base {
namespace {

absl::Status FileError(const char* verb, const std::string& path, int error) {
  const absl::StatusCode code = error == ENOENT   ? absl::StatusCode::kNotFound
                                : error == EEXIST ? absl::StatusCode::kAlreadyExists
                                                  : absl::StatusCode::kFailedPrecondition;
  return {code, absl::StrCat("cannot ", verb, " ", path, ": ", std::strerror(error))};
}

bool WriteAll(int fd, std::string_view content) {
  while (!content.empty()) {
    const ssize_t written = write(fd, content.data(), content.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) content.remove_prefix(written);
  }
  return true;
}

// Makes a rename last through a power cut. Some file systems cannot, and the file is whole anyway.
void SyncFolderOf(const std::string& path) {
  const size_t slash = path.rfind('/');
  const std::string folder = slash == std::string::npos ? "." : path.substr(0, slash + 1);
  const int fd = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (fd < 0) return;
  fsync(fd);
  close(fd);
}

bool MoveIntoPlace(const std::string& from, const std::string& to, IfExists if_exists) {
  if (if_exists == IfExists::kReplace) return rename(from.c_str(), to.c_str()) == 0;
  if (renameat2(AT_FDCWD, from.c_str(), AT_FDCWD, to.c_str(), RENAME_NOREPLACE) == 0) return true;
  // Network file systems lack the flag, but have hard links.
  return errno != EEXIST && link(from.c_str(), to.c_str()) == 0 && unlink(from.c_str()) == 0;
}

}  // namespace

absl::StatusOr<std::string> ReadFileStart(const std::string& path, size_t size) {
  const int fd = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (fd < 0) return FileError("read", path, errno);
  std::string content;
  std::array<char, 16384> chunk;
  int error = 0;
  while (error == 0 && content.size() < size) {
    const ssize_t count = read(fd, chunk.data(), std::min(chunk.size(), size - content.size()));
    if (count == 0) break;
    if (count > 0) content.append(chunk.data(), count);
    if (count < 0 && errno != EINTR) error = errno;
  }
  close(fd);
  if (error != 0) return FileError("read", path, error);
  return content;
}

absl::StatusOr<std::string> ReadFile(const std::string& path, size_t max_size) {
  auto content = ReadFileStart(path, std::max(max_size, max_size + 1));
  if (content.ok() && content->size() > max_size) return FileError("read", path, EFBIG);
  return content;
}

absl::Status WriteFileAtomically(const std::string& path, std::string_view content,
                                 IfExists if_exists, unsigned mode) {
  std::string temporary = path + ".tmp-XXXXXX";
  const int fd = mkostemp(temporary.data(), O_CLOEXEC);
  if (fd < 0) return FileError("write", path, errno);
  const bool done = fchmod(fd, mode) == 0 && WriteAll(fd, content) && fsync(fd) == 0 &&
                    MoveIntoPlace(temporary, path, if_exists);
  const int error = errno;
  close(fd);
  if (!done) {
    unlink(temporary.c_str());
    return FileError("write", path, error);
  }
  SyncFolderOf(path);
  return absl::OkStatus();
}

bool MakePrivateFolder(const std::string& path) {
  for (size_t slash = path.find('/', 1); slash != std::string::npos;
       slash = path.find('/', slash + 1)) {
    if (slash + 1 < path.size()) mkdir(path.substr(0, slash).c_str(), 0777);
  }
  return mkdir(path.c_str(), 0700) == 0 || errno == EEXIST;
}

absl::StatusOr<std::string> ReadTextFile(const std::string& path, size_t max_size) {
  const auto raw = ReadFile(path, max_size);
  if (!raw.ok()) return raw.status();
  auto text = DecodeText(*raw);
  if (!text.ok()) {
    return absl::InvalidArgumentError(absl::StrCat(path, ": ", text.status().message()));
  }
  return text;
}

absl::StatusOr<std::vector<ListEntry>> ReadListFile(const std::string& path) {
  const auto text = ReadTextFile(path);
  if (!text.ok()) return text.status();
  return SplitList(*text);
}

}  // namespace kadgate::base
