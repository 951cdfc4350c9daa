// What the readers of certificates, keys and CRLs share.

#ifndef KADGATE_AUTH_PLUGINS_PSYC_PEM_H_
#define KADGATE_AUTH_PLUGINS_PSYC_PEM_H_

#include <openssl/bio.h>

#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace kadgate::psyc {

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

// The text of a PEM file, however it was saved or indented. Nothing if it is not one.
std::optional<std::string> AsPem(std::string_view raw);

// `text` must outlive it.
inline Owned<BIO> Reader(const std::string& text) {
  return {BIO_new_mem_buf(text.data(), text.size()), BIO_free_all};
}

// In place of OpenSSL's prompt on the terminal.
inline int NoPassphrase(char*, int, int, void*) { return -1; }

}  // namespace kadgate::psyc

#endif  // KADGATE_AUTH_PLUGINS_PSYC_PEM_H_
