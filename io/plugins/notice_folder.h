// A plug-in's notices in the data directory, a file for each. docs/storage.md has the layout.

#ifndef KADGATE_IO_PLUGINS_NOTICE_FOLDER_H_
#define KADGATE_IO_PLUGINS_NOTICE_FOLDER_H_

#include "dht/authenticator.h"

namespace kadgate::plugins {

class NoticeFolder final : public dht::NoticeStore {
 public:
  using Warn = std::function<void(const std::string&)>;

  // The folder is made when the first notice is saved.
  NoticeFolder(const std::string& data_dir, const std::string& plugin, Warn warn)
      : path_(data_dir + "/notices-1/" + plugin + "/"), warn_(std::move(warn)) {}

  std::map<std::string, Bytes> Load() override;
  bool Save(const std::string& name, ByteView notice) override;
  void Erase(const std::string& name) override;

 private:
  const std::string path_;
  const Warn warn_;
  bool failing_ = false;
};

}  // namespace kadgate::plugins

#endif  // KADGATE_IO_PLUGINS_NOTICE_FOLDER_H_
