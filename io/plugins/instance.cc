#include "io/plugins/instance.h"

#include <openssl/rand.h>

#include <chrono>
#include <cstring>

#include "base/bytes.h"
#include "base/check.h"

namespace kadgate::plugins {
namespace {

constexpr size_t kMaxReasonSize = sizeof(kadgate_auth_verdict::reason) - 1;
constexpr size_t kMaxDetailSize = 512;
constexpr size_t kMaxNoticeText =
    4 * KADGATE_AUTH_MAX_NOTICE;  // A file may be in PEM, or indented.

Services& Of(void* context) { return *static_cast<Services*>(context); }
ByteView View(kadgate_auth_bytes bytes) {
  return {bytes.data, bytes.data == nullptr ? 0 : bytes.size};
}
const char* OrEmpty(const char* text) { return text == nullptr ? "" : text; }
kadgate_auth_bytes Abi(ByteView bytes) { return {bytes.data(), bytes.size()}; }

std::vector<kadgate_auth_bytes> Abi(const std::vector<ByteView>& views) {
  std::vector<kadgate_auth_bytes> abi;
  abi.reserve(views.size());
  for (const ByteView each : views) abi.push_back(Abi(each));
  return abi;
}

kadgate_auth_binding Abi(const Binding& binding) {
  return {sizeof(kadgate_auth_binding), binding.principal.c_str(), binding.verifier.c_str(),
          Abi(binding.statement),       Abi(binding.proof),        Abi(binding.evidence)};
}

kadgate_auth_sink Into(std::string& out) {
  return {&out, [](void* context, kadgate_auth_bytes bytes) {
            *static_cast<std::string*>(context) += AsText(View(bytes));
          }};
}

std::string Escaped(const char* text, size_t max_size) {
  return Printable({OrEmpty(text), strnlen(OrEmpty(text), max_size)});
}

std::string Reason(const char* text) {
  const std::string_view name(OrEmpty(text), strnlen(OrEmpty(text), kMaxReasonSize + 1));
  const bool valid =
      !name.empty() && name.size() <= kMaxReasonSize &&
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") == std::string_view::npos;
  return std::string(valid ? name : "plugin_error");
}

bool IsPrincipal(const char* text) {
  return text != nullptr && *text != '\0' &&
         strnlen(text, KADGATE_AUTH_MAX_PRINCIPAL + 1) <= KADGATE_AUTH_MAX_PRINCIPAL;
}

}  // namespace

Services::Services() : abi_{.size = sizeof abi_, .context = this} {
  abi_.monotonic_ns = [](void* self) { return Of(self).MonotonicNs(); };
  abi_.wall_ms = [](void* self) { return Of(self).WallMs(); };
  abi_.random = [](void* self, uint8_t* out, size_t size) {
    if (out != nullptr) Of(self).Random({out, size});
  };
  abi_.log = [](void* self, uint32_t level, const char* text) {
    Of(self).Log(level, Escaped(text, kMaxDetailSize));
  };
  abi_.send = [](void* self, LinkId link, kadgate_auth_bytes bytes) {
    Of(self).Send(link, View(bytes));
  };
  abi_.set_timer = [](void* self, LinkId link, uint64_t at) { Of(self).SetTimer(link, at); };
  abi_.pass = [](void* self, LinkId link, const char* principal, kadgate_auth_bytes evidence) {
    if (IsPrincipal(principal) && evidence.size <= KADGATE_AUTH_MAX_EVIDENCE) {
      Of(self).Pass(link, principal, View(evidence));
    } else {
      Of(self).Refuse(link, "plugin_error", "the principal or the evidence is out of bounds");
    }
  };
  abi_.refuse = [](void* self, LinkId link, const char* reason, const char* detail) {
    Of(self).Refuse(link, Reason(reason), Escaped(detail, kMaxDetailSize));
  };
  abi_.close = [](void* self, LinkId link) { Of(self).Close(link); };
  abi_.open_side = [](void* self, const kadgate_auth_address* remote, void* connection) {
    const bool valid =
        connection != nullptr && (remote == nullptr || remote->family == 4 || remote->family == 6);
    return valid ? Of(self).OpenSide(remote, connection) : 0;
  };
  abi_.resolve = [](void* self, LinkId link, uint32_t type, const char* name) {
    Of(self).Resolve(link, type, OrEmpty(name));
  };
  abi_.located = [](void* self, LinkId link, const char* host, uint16_t port) {
    Of(self).Located(link, OrEmpty(host), port);
  };
  abi_.load = [](void* self, kadgate_auth_bytes key, kadgate_auth_sink sink) {
    const std::optional<Bytes> value = Of(self).Load(View(key));
    if (value && sink.write != nullptr) sink.write(sink.context, Abi(*value));
    return value.has_value();
  };
  abi_.store = [](void* self, kadgate_auth_bytes key, kadgate_auth_bytes value, int64_t expires) {
    return Of(self).Store(View(key), View(value), expires);
  };
}

uint64_t Services::MonotonicNs() {
  return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count();
}

int64_t Services::WallMs() {
  return std::chrono::system_clock::now().time_since_epoch() / std::chrono::milliseconds(1);
}

void Services::Random(std::span<uint8_t> out) {
  base::Check(RAND_bytes(out.data(), out.size()) == 1, "RAND_bytes");
}

absl::StatusOr<std::unique_ptr<Instance>> Instance::Create(const kadgate_auth_plugin& plugin,
                                                           const Spec& spec, Services& services) {
  const std::vector<kadgate_auth_option> options = spec.AbiOptions();
  std::string error = std::string(plugin.name) + ": ";
  void* state = plugin.create(services.abi(), options.data(), options.size(), Into(error));
  if (state == nullptr) return absl::InvalidArgumentError(error);
  std::unique_ptr<Instance> instance(new Instance(plugin, state));
  if (!instance->ReadPrincipal()) {
    return absl::InvalidArgumentError(error + "its own principal is empty or too long");
  }
  return instance;
}

bool Instance::ReadPrincipal() {
  const char* text = plugin_.principal(state_);
  if (IsPrincipal(text)) principal_ = text;
  return IsPrincipal(text);
}

void Instance::Listening(const kadgate_auth_address& local) {
  if (plugin_.listening != nullptr) plugin_.listening(state_, &local);
  ReadPrincipal();
}

void Instance::PrepareReload() {
  if (plugin_.prepare_reload != nullptr) plugin_.prepare_reload(state_);
}

absl::Status Instance::Reload() {
  std::string error = std::string(plugin_.name) + ": ";
  const bool reloaded = plugin_.reload == nullptr || plugin_.reload(state_, Into(error));
  const bool named = ReadPrincipal();
  if (reloaded && named) return absl::OkStatus();
  return absl::InvalidArgumentError(reloaded ? error + "its own principal is empty or too long"
                                             : error);
}

void* Instance::Open(kadgate_auth_link_info info) {
  info.size = sizeof info;
  if (info.expected == nullptr) info.expected = "";
  if (info.target == nullptr) info.target = "";
  return plugin_.open(state_, &info);
}

std::optional<Bytes> Instance::Prove(const Binding& binding) {
  const kadgate_auth_binding abi = Abi(binding);
  std::string proof;
  if (!plugin_.prove(state_, &abi, Into(proof)) || proof.size() > KADGATE_AUTH_MAX_PROOF) {
    return std::nullopt;
  }
  return ToBytes(AsBytes(proof));
}

Verdict Instance::Screen(const Binding& binding) {
  return plugin_.screen == nullptr ? Verdict{.passed = true} : Judge(plugin_.screen, binding);
}

Verdict Instance::Verify(const Binding& binding) { return Judge(plugin_.verify, binding); }

bool Instance::Admitted(const Binding& binding) {
  const kadgate_auth_binding abi = Abi(binding);
  return plugin_.admitted == nullptr || plugin_.admitted(state_, &abi);
}

absl::StatusOr<wire::Notice> Instance::JudgeNotice(ByteView bytes) {
  const auto too_long = [](size_t size) {
    return absl::InvalidArgumentError("it has " + std::to_string(size) +
                                      " bytes, and a notice has at most " +
                                      std::to_string(KADGATE_AUTH_MAX_NOTICE));
  };
  if (bytes.size() > kMaxNoticeText) return too_long(bytes.size());
  kadgate_auth_notice notice{.size = sizeof notice};
  std::string canonical;
  std::string error;
  if (!plugin_.judge_notice(state_, Abi(bytes), &notice, Into(canonical), Into(error)) ||
      canonical.empty()) {
    return absl::InvalidArgumentError(Escaped(error.c_str(), kMaxDetailSize));
  }
  if (canonical.size() > KADGATE_AUTH_MAX_NOTICE) return too_long(canonical.size());
  return wire::Notice{std::to_array(notice.series), std::to_array(notice.rank),
                      ToBytes(AsBytes(canonical))};
}

void Instance::HeedNotices(const std::vector<ByteView>& notices) {
  const std::vector<kadgate_auth_bytes> abi = Abi(notices);
  plugin_.heed_notices(state_, abi.data(), abi.size());
}

size_t Instance::HeedFormerNotices(const std::vector<ByteView>& notices) {
  if (plugin_.heed_former_notices == nullptr) return 0;
  const std::vector<kadgate_auth_bytes> abi = Abi(notices);
  return std::min(plugin_.heed_former_notices(state_, abi.data(), abi.size()), abi.size());
}

std::set<std::string> Instance::NamedIn(ByteView notice) {
  std::set<std::string> principals;
  const auto add = [](void* context, kadgate_auth_bytes principal) {
    static_cast<std::set<std::string>*>(context)->emplace(AsText(View(principal)));
  };
  if (plugin_.named_in_notice != nullptr) {
    plugin_.named_in_notice(state_, Abi(notice), {&principals, add});
  }
  return principals;
}

Verdict Instance::Judge(decltype(kadgate_auth_plugin::verify) judge, const Binding& binding) {
  const kadgate_auth_binding abi = Abi(binding);
  kadgate_auth_verdict verdict{.size = sizeof verdict};
  judge(state_, &abi, &verdict);
  if (verdict.passed) return {.passed = true, .expires_ms = verdict.expires_ms};
  return {.reason = Reason(verdict.reason),
          .detail = Escaped(verdict.detail, sizeof verdict.detail)};
}

CommandResult RunCommand(const kadgate_auth_plugin& plugin, const Spec& spec,
                         const std::vector<std::string>& arguments, Services& services) {
  if (plugin.command == nullptr) return {.exit_status = 2, .error = "it has no commands"};
  const std::vector<kadgate_auth_option> options = spec.AbiOptions();
  std::vector<const char*> words;
  words.reserve(arguments.size());
  for (const std::string& argument : arguments) words.push_back(argument.c_str());
  CommandResult result;
  result.exit_status = plugin.command(services.abi(), options.data(), options.size(), words.data(),
                                      words.size(), Into(result.output), Into(result.error));
  return result;
}

LogLevel ToLogLevel(uint32_t plugin_level) {
  if (plugin_level >= KADGATE_AUTH_LOG_WARNING) return LogLevel::kWarning;
  return plugin_level == KADGATE_AUTH_LOG_INFO ? LogLevel::kInfo : LogLevel::kDebug;
}

}  // namespace kadgate::plugins
