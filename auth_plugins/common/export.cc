// Calls from the host to a plug-in. No exception gets past these.

#include <cstdio>
#include <exception>

#include "auth_plugins/common/plugin.h"

namespace kadgate::auth::internal {
namespace {

struct Instance {
  Host host;
  std::unique_ptr<Plugin> plugin;
};

Plugin& PluginOf(void* instance) { return *static_cast<Instance*>(instance)->plugin; }

ByteView View(kadgate_auth_bytes bytes) { return {bytes.data, bytes.size}; }

Binding View(const kadgate_auth_binding* binding) {
  return {binding->principal, binding->verifier, View(binding->statement), View(binding->proof),
          View(binding->evidence)};
}

void Write(kadgate_auth_sink sink, ByteView bytes) {
  sink.write(sink.context, {bytes.data(), bytes.size()});
}

bool Report(const absl::Status& status, kadgate_auth_sink error) {
  if (!status.ok()) Write(error, AsBytes(std::string(status.message())));
  return status.ok();
}

// Runs `call`, which returns a Status or a StatusOr.
template <typename Call>
auto Guard(const Call& call) -> decltype(call()) {
  try {
    return call();
  } catch (const std::exception& exception) {
    return absl::InternalError(exception.what());
  }
}

template <typename Event>
void Deliver(void* state, const Event& event) {
  auto& connection = *static_cast<Connection*>(state);
  try {
    event(connection);
  } catch (const std::exception& exception) {
    connection.Fail("plugin_error", exception.what());
  }
}

template <Verdict (Plugin::*judge)(const Binding&)>
void Judge(void* instance, const kadgate_auth_binding* binding, kadgate_auth_verdict* out) {
  Verdict verdict;
  try {
    verdict = (PluginOf(instance).*judge)(View(binding));
  } catch (const std::exception& exception) {
    verdict = Verdict::Refuse("plugin_error", exception.what());
  }
  out->passed = verdict.passed;
  out->expires_ms = verdict.expires_ms;
  std::snprintf(out->reason, sizeof out->reason, "%s", verdict.reason);
  std::snprintf(out->detail, sizeof out->detail, "%s", verdict.detail.c_str());
}

void* Open(void* state, const LinkInfo* info) {
  const auto& instance = *static_cast<Instance*>(state);
  try {
    std::unique_ptr<Connection> connection = instance.plugin->Open(*info);
    if (connection) connection->Attach(instance.host, info->link);
    return connection.release();
  } catch (const std::exception& exception) {
    instance.host.Refuse(info->link, "plugin_error", exception.what());
    return nullptr;
  }
}

void Listening(void* state, const Address* local) {
  try {
    PluginOf(state).Listening(*local);
  } catch (const std::exception& exception) {
    static_cast<Instance*>(state)->host.Warn(exception.what());
  }
}

bool Prove(void* instance, const kadgate_auth_binding* binding, kadgate_auth_sink sink) {
  try {
    const std::optional<Bytes> proof = PluginOf(instance).Prove(View(binding));
    if (proof) Write(sink, *proof);
    return proof.has_value();
  } catch (const std::exception&) {
    return false;
  }
}

bool Admitted(void* instance, const kadgate_auth_binding* binding) {
  try {
    return PluginOf(instance).Admitted(View(binding));
  } catch (const std::exception&) {
    return false;
  }
}

bool JudgeNotice(void* instance, kadgate_auth_bytes bytes, kadgate_auth_notice* out,
                 kadgate_auth_sink canonical, kadgate_auth_sink error) {
  const auto notice = Guard([&] { return PluginOf(instance).JudgeNotice(View(bytes)); });
  if (!Report(notice.status(), error)) return false;
  std::ranges::copy(notice->series, out->series);
  std::ranges::copy(notice->rank, out->rank);
  Write(canonical, notice->canonical);
  return true;
}

// For the calls that have no way to report an error.
template <typename Call>
void WarnOfFailure(void* state, const Call& call) {
  try {
    call();
  } catch (const std::exception& exception) {
    static_cast<Instance*>(state)->host.Warn(exception.what());
  }
}

std::vector<ByteView> Views(const kadgate_auth_bytes* notices, size_t count) {
  std::vector<ByteView> views(count);
  for (size_t i = 0; i < count; ++i) views[i] = View(notices[i]);
  return views;
}

void HeedNotices(void* state, const kadgate_auth_bytes* notices, size_t count) {
  WarnOfFailure(state, [&] { PluginOf(state).HeedNotices(Views(notices, count)); });
}

size_t HeedFormerNotices(void* state, const kadgate_auth_bytes* notices, size_t count) {
  size_t taken = 0;
  WarnOfFailure(state, [&] { taken = PluginOf(state).HeedFormerNotices(Views(notices, count)); });
  return taken;
}

void NamedInNotice(void* state, kadgate_auth_bytes notice, kadgate_auth_sink principals) {
  WarnOfFailure(state, [&] {
    for (const std::string& each : PluginOf(state).NamedIn(View(notice)))
      Write(principals, AsBytes(each));
  });
}

void PrepareReload(void* instance) {
  // The reload meets the same fault, and reports it.
  Guard([&] {
    PluginOf(instance).PrepareReload();
    return absl::OkStatus();
  }).IgnoreError();
}

}  // namespace

void* Create(const Definition& definition, const kadgate_auth_host* host,
             const kadgate_auth_option* options, size_t count, kadgate_auth_sink error) {
  auto plugin = Guard([&]() -> absl::StatusOr<std::unique_ptr<Plugin>> {
    const auto parsed = Options::Parse({options, count}, definition.options, definition.repeatable);
    if (!parsed.ok()) return parsed.status();
    return definition.create(Host(host), *parsed);
  });
  if (!Report(plugin.status(), error)) return nullptr;
  return new Instance{Host(host), *std::move(plugin)};
}

int Command(const Definition& definition, const kadgate_auth_host* host,
            const kadgate_auth_option* options, size_t count, const char* const* arguments,
            size_t argument_count, kadgate_auth_sink output, kadgate_auth_sink error) {
  const auto text = Guard([&]() -> absl::StatusOr<std::string> {
    const auto parsed = Options::Parse({options, count}, definition.options, definition.repeatable);
    if (!parsed.ok()) return parsed.status();
    return definition.command(Host(host), *parsed, {arguments, arguments + argument_count});
  });
  if (!Report(text.status(), error)) return absl::IsInvalidArgument(text.status()) ? 2 : 1;
  Write(output, AsBytes(*text));
  return 0;
}

kadgate_auth_plugin MakeTable(const Definition& definition,
                              decltype(kadgate_auth_plugin::create) create,
                              decltype(kadgate_auth_plugin::command) command) {
  kadgate_auth_plugin table{.size = sizeof table,
                            .abi_version = KADGATE_AUTH_ABI_VERSION,
                            .transport = definition.transport,
                            .name = definition.name,
                            .record_key = definition.record_key,
                            .help = definition.help,
                            .create = create};
  table.destroy = [](void* instance) { delete static_cast<Instance*>(instance); };
  table.listening = Listening;
  table.reload = [](void* instance, kadgate_auth_sink error) {
    return Report(Guard([&] { return PluginOf(instance).Reload(); }), error);
  };
  table.principal = [](void* instance) { return PluginOf(instance).principal().c_str(); };
  table.open = Open;
  table.receive = [](void* state, kadgate_auth_bytes bytes) {
    Deliver(state, [&](Connection& connection) { connection.Receive(View(bytes)); });
  };
  table.timer = [](void* state) {
    Deliver(state, [](Connection& connection) { connection.Timer(); });
  };
  table.resolved = [](void* state, const DnsAnswer* answer) {
    Deliver(state, [&](Connection& connection) { connection.Resolved(*answer); });
  };
  table.closed = [](void* state, const char* reason) {
    Deliver(state, [&](Connection& connection) { connection.Closed(reason); });
    delete static_cast<Connection*>(state);
  };
  table.prove = Prove;
  table.screen = Judge<&Plugin::Screen>;
  table.verify = Judge<&Plugin::Verify>;
  table.admitted = Admitted;
  table.command = definition.command != nullptr ? command : nullptr;
  table.prepare_reload = PrepareReload;
  table.judge_notice = definition.takes_notices ? JudgeNotice : nullptr;
  table.heed_notices = definition.takes_notices ? HeedNotices : nullptr;
  table.heed_former_notices = definition.takes_notices ? HeedFormerNotices : nullptr;
  table.named_in_notice = definition.takes_notices ? NamedInNotice : nullptr;
  return table;
}

}  // namespace kadgate::auth::internal
