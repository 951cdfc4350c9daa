#include "tools/survey/geo.h"

#include <maxminddb.h>
#include <sys/mman.h>
#include <unistd.h>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "base/files.h"
#include "io/socket_address.h"
#include "tools/printable_utf8.h"

namespace kadgate::tools {
namespace {

constexpr size_t kLargestGeoFile = 1 << 30;
constexpr size_t kLongestGeoText = 100;

using GeoFile = std::unique_ptr<MMDB_s, void (*)(MMDB_s*)>;

// The library maps its file, and a mapped file that is overwritten with a newer edition would kill
// the process. So it is given a copy, where the system allows one.
int OpenCopy(const std::string& path, const std::string& content, MMDB_s& file) {
  const int copy = memfd_create("geo", MFD_CLOEXEC);
  const std::string name = absl::StrCat("/proc/self/fd/", copy);
  const bool copied = copy >= 0 && access(name.c_str(), R_OK) == 0 &&
                      write(copy, content.data(), content.size()) == std::ssize(content);
  const int result = MMDB_open((copied ? name : path).c_str(), MMDB_MODE_MMAP, &file);
  if (copy >= 0) close(copy);
  return result;
}

absl::StatusOr<GeoFile> OpenGeoFile(const std::string& path) {
  const auto content = base::ReadFile(path, kLargestGeoFile);
  if (!content.ok()) return content.status();
  auto file = std::make_unique<MMDB_s>();
  const int result = OpenCopy(path, *content, *file);
  if (result == MMDB_SUCCESS) {
    return GeoFile(file.release(), [](MMDB_s* opened) {
      MMDB_close(opened);
      delete opened;
    });
  }
  const bool packed = content->starts_with("\x1f\x8b") || content->starts_with("PK");
  return absl::InvalidArgumentError(absl::StrCat(path, " is not a MaxMind DB file: ",
                                                 packed ? "it is compressed; unpack it first"
                                                 : content->empty() ? "it is empty"
                                                                    : MMDB_strerror(result)));
}

// The first of these paths that leads to a text or a number.
std::string ValueAt(MMDB_entry_s entry, std::initializer_list<std::array<const char*, 3>> paths) {
  for (const auto& path : paths) {
    MMDB_entry_data_s value{};
    if (MMDB_aget_value(&entry, &value, path.data()) != MMDB_SUCCESS || !value.has_data) continue;
    if (value.type == MMDB_DATA_TYPE_UINT32) return std::to_string(value.uint32);
    if (value.type == MMDB_DATA_TYPE_UTF8_STRING) {
      return PrintableUtf8({value.utf8_string, value.data_size}, kLongestGeoText);
    }
  }
  return "";
}

// IPinfo's files of operators and of companies describe an organisation, with keys that none of its
// files of locations has. Their country is where that organisation is at home.
std::string CountryOf(MMDB_entry_s entry) {
  const bool of_organisation = !ValueAt(entry, {{"name"}}).empty() ||
                               !ValueAt(entry, {{"domain"}}).empty() ||
                               !ValueAt(entry, {{"route"}}).empty();
  if (of_organisation) return "";
  return ValueAt(entry, {{"country", "iso_code"}, {"country_code"}, {"country"}});
}

// Reads the layouts of MaxMind, DB-IP and IPinfo.
class GeoFiles final : public Geo {
 public:
  explicit GeoFiles(std::vector<GeoFile> files) : files_(std::move(files)) {}

  Place Find(const IpAddress& ip) const override {
    Place place;
    std::string registered;  // Stands in where no file has a location.
    const auto address = io::SocketAddress::Of({ip});
    for (const GeoFile& file : files_) {
      int error = 0;
      const auto found = MMDB_lookup_sockaddr(file.get(), &address.any, &error);
      if (error != MMDB_SUCCESS || !found.found_entry) continue;
      if (place.country.empty()) place.country = CountryOf(found.entry);
      if (registered.empty())
        registered = ValueAt(found.entry, {{"registered_country", "iso_code"}});
      if (place.asn != 0) continue;
      const std::string asn =
          ValueAt(found.entry,
                  {{"autonomous_system_number"}, {"traits", "autonomous_system_number"}, {"asn"}});
      if (!absl::SimpleAtoi(asn.substr(asn.starts_with("AS") ? 2 : 0), &place.asn)) continue;
      place.owner = ValueAt(found.entry, {{"autonomous_system_organization"},
                                          {"traits", "autonomous_system_organization"},
                                          {"as_name"},
                                          {"name"}});
    }
    if (place.country.empty()) place.country = registered;
    return place;
  }

 private:
  const std::vector<GeoFile> files_;
};

}  // namespace

absl::StatusOr<std::shared_ptr<const Geo>> Geo::Open(const std::vector<std::string>& paths) {
  if (paths.empty()) return nullptr;
  std::vector<GeoFile> files;
  for (const std::string& path : paths) {
    auto file = OpenGeoFile(path);
    if (!file.ok()) {
      return absl::InvalidArgumentError(absl::StrCat("--geo: ", file.status().message()));
    }
    files.push_back(*std::move(file));
  }
  return std::make_shared<GeoFiles>(std::move(files));
}

}  // namespace kadgate::tools
