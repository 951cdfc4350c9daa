#include "io/plugins/notice_folder.h"

#include <dirent.h>
#include <unistd.h>

#include <cstring>
#include <utility>

#include "base/files.h"
#include "kadgate/plugin.h"

namespace kadgate::plugins {

std::map<std::string, Bytes> NoticeFolder::Load() {
  std::map<std::string, Bytes> notices;
  DIR* folder = opendir(path_.c_str());
  if (folder == nullptr) {
    if (errno != ENOENT) warn_("cannot read " + path_ + ": " + std::strerror(errno));
    return notices;
  }
  while (const dirent* file = readdir(folder)) {
    if (!FromHex(file->d_name)) continue;  // Such as a file that was being written.
    const auto bytes = base::ReadFile(path_ + file->d_name, KADGATE_AUTH_MAX_NOTICE);
    if (bytes.ok()) {
      notices[file->d_name] = ToBytes(AsBytes(*bytes));
    } else {
      warn_(std::string(bytes.status().message()));
    }
  }
  closedir(folder);
  return notices;
}

bool NoticeFolder::Save(const std::string& name, ByteView notice) {
  base::MakePrivateFolder(path_.substr(0, path_.size() - 1));  // The write reports a failure.
  const absl::Status status = base::WriteFileAtomically(path_ + name, AsText(notice));
  if (!std::exchange(failing_, !status.ok()) && !status.ok()) {
    warn_(std::string(status.message()) + "; the notice holds, and storing it is tried again");
  }
  return status.ok();
}

void NoticeFolder::Erase(const std::string& name) { unlink((path_ + name).c_str()); }

}  // namespace kadgate::plugins
