// The C API's DNS lists.

#include "api/c_types.h"

namespace kadgate::api::c {
namespace {

absl::StatusOr<DnsList> ReadList(const char* url, const kadgate_options* options) {
  if (options == nullptr) return DnsList::Read(url);
  DnsListOptions settings = options->dns_list;
  settings.dns = options->options.dns;
  settings.log = options->options.log;
  return DnsList::Read(url, settings);
}

struct DnsListView : kadgate_dns_list {
  explicit DnsListView(const DnsList& list)
      : own_records(list.records), own_failures(list.failures) {
    records = &own_records;
    failures = own_failures.pointers.data();
    failure_count = own_failures.pointers.size();
  }

  RecordsView own_records;
  Views<kadgate_error, Error> own_failures;
};

}  // namespace
}  // namespace kadgate::api::c

using kadgate::api::c::DnsListView;
using kadgate::api::c::NewError;
using kadgate::api::c::ReadList;
using kadgate::api::c::Wrap;

kadgate_error* kadgate_dns_list_read(const char* url, const kadgate_options* options,
                                     kadgate_record_fn visit, void* context) {
  const auto list = ReadList(url, options);
  if (!list.ok()) return NewError(list.status());
  if (visit != nullptr) std::ranges::for_each(list->records, Wrap(visit, context));
  return list->failures.empty() ? nullptr : NewError(list->failures.front());
}

kadgate_error* kadgate_dns_list_read_with_failures(const char* url, const kadgate_options* options,
                                                   void (*visit)(void*, const kadgate_dns_list*),
                                                   void* context) {
  const auto list = ReadList(url, options);
  if (list.ok() && visit != nullptr) {
    const DnsListView view(*list);
    visit(context, &view);
  }
  return NewError(list.status());
}
