#include "auth_plugins/psyc/settings.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "auth_plugins/common/patterns.h"
#include "auth_plugins/psyc/dns.h"
#include "base/files.h"

namespace kadgate::psyc {
namespace {

bool IsPattern(std::string_view pattern) {
  std::string name(pattern);
  std::ranges::replace(name, '*', 'x');
  return CanonicalHost(name).has_value();
}

absl::Status LoadCredentials(const auth::Options& options, Settings& settings) {
  const auto cert = options.Get("cert");
  const auto key = options.Get("key");
  const auto ca = options.Get("ca");
  if (!cert && !key && !ca && settings.trust_dns) return absl::OkStatus();
  if (!cert || !key || !ca) {
    return absl::InvalidArgumentError(
        std::string(!cert  ? "cert"
                    : !key ? "key"
                           : "ca") +
        "=FILE is missing: TLS needs cert, key and ca; only verify=dns, which is weak, can do "
        "without all three");
  }
  auto credentials = Credentials::Load(*cert, *key, *ca);
  if (!credentials.ok()) return credentials.status();
  const auto tls_max = options.Choice("tls-max", {"1.3", "1.2"});
  if (!tls_max.ok()) return tls_max.status();
  if (*tls_max == "1.2") credentials->CapAtTls12();
  const auto ciphers = options.Choice("tls-ciphers", {"any", "dhe"});
  if (!ciphers.ok()) return ciphers.status();
  if (*ciphers == "dhe" && !credentials->KeepToDhe()) {
    return absl::InvalidArgumentError("tls-ciphers=dhe: this system's OpenSSL has no such cipher");
  }
  settings.credentials = *std::move(credentials);
  return absl::OkStatus();
}

absl::Status LoadCrls(const auth::Options& options, Settings& settings) {
  for (const std::string& path : options.GetAll("crl")) {
    if (!settings.credentials) return absl::InvalidArgumentError("crl needs cert, key and ca");
    const auto raw = base::ReadFile(path);
    if (!raw.ok()) return raw.status();
    const auto lists = Crl::ParseAll(*raw);
    if (!lists.ok())
      return absl::InvalidArgumentError(path + ": " + std::string(lists.status().message()));
    settings.crls.insert(settings.crls.end(), lists->begin(), lists->end());
  }
  return absl::OkStatus();
}

absl::Status LoadUniform(const auth::Options& options, Settings& settings) {
  std::string text = options.Get("uniform").value_or("");
  if (settings.credentials) {
    for (const std::string& name : settings.credentials->chain().Names()) {
      if (text.empty() && CanonicalHost(name)) text = name;
    }
  }
  if (text.empty()) {
    return absl::InvalidArgumentError(
        "uniform=psyc://HOST/ is missing, and there is no certificate with a plain dNSName");
  }
  const auto uniform = ParseTarget(text);
  if (!uniform || !uniform->IsRoot()) {
    return absl::InvalidArgumentError("uniform \"" + Printable(text) +
                                      "\" is not a root uniform such as psyc://a.example/");
  }
  settings.uniform = *uniform;
  settings.host = CanonicalHost(uniform->host).value_or("");
  if (settings.credentials && !settings.credentials->chain().Covers(settings.host)) {
    return absl::InvalidArgumentError(options.Get("cert").value_or("") +
                                      ": has no subjectAltName DNS entry for " + settings.host);
  }
  return absl::OkStatus();
}

absl::Status LoadPatterns(const auth::Options& options, bool check_only, Settings& settings) {
  std::vector<std::string> values = options.GetAll("allow");
  if (values.empty() && check_only) values = {"*"};
  if (values.empty()) {
    return absl::InvalidArgumentError(
        "allow is missing: give a pattern such as allow=*.example.org, or a list, allow=./FILE");
  }
  const auto patterns = auth::ReadEntries(values, IsPattern, "a host name or a pattern of one");
  if (!patterns.ok()) return patterns.status();
  for (const std::string& pattern : *patterns) {
    settings.patterns.push_back(absl::AsciiStrToLower(pattern));
    if (pattern.ends_with('.')) settings.patterns.back().pop_back();
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Settings> Settings::Load(const auth::Options& options, bool check_only) {
  const auto verify = options.Choice("verify", {"tls", "dns"});
  if (!verify.ok()) return verify.status();
  Settings settings{.trust_dns = *verify == "dns"};
  absl::Status status = LoadCredentials(options, settings);
  if (status.ok()) status = LoadCrls(options, settings);
  if (status.ok()) status = LoadUniform(options, settings);
  if (status.ok()) status = LoadPatterns(options, check_only, settings);
  if (!status.ok()) return status;
  return settings;
}

bool Settings::Allows(const std::string& name) const { return auth::MatchesAny(patterns, name); }

bool Settings::Hosts(const std::string& name) const {
  return name == host || (credentials && credentials->chain().Covers(name));
}

}  // namespace kadgate::psyc
