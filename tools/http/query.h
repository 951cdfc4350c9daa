// The query string of a URL, as a browser's form writes it.

#ifndef KADGATE_TOOLS_HTTP_QUERY_H_
#define KADGATE_TOOLS_HTTP_QUERY_H_

#include <map>
#include <string>
#include <string_view>

namespace kadgate::tools::http {

using Query = std::map<std::string, std::string>;

// Of a request's target. The last of a repeated name counts, and a stray "%" stands for itself.
Query ParseQuery(std::string_view target);

// "PATH?NAME=VALUE&...", or the path alone.
std::string Target(std::string_view path, const Query& query);

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_QUERY_H_
