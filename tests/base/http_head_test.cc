#include <gtest/gtest.h>

#include "base/http/head_parser.h"

namespace kadgate::base {
namespace {

using Kind = HttpHeadParser::Kind;
using Progress = HttpHeadParser::Progress;

TEST(HttpHeadTest, ReadsARequestCutAtAnyPointAndNothingAfterIt) {
  const std::string_view text =
      "GET /a/b?c=d HTTP/1.1\r\nEmpty:\r\nUPGRADE:  websocket \r\nConnection: Upgrade\r\n\r\n\xff";
  for (size_t cut = 0; cut < text.size() - 2; ++cut) {
    HttpHeadParser parser(Kind::kRequest);
    ASSERT_EQ(parser.Feed(text.substr(0, cut)), Progress::kIncomplete) << cut;
    ASSERT_EQ(parser.Feed(text.substr(cut)), Progress::kComplete) << cut;
    const HttpHead& head = parser.head();
    EXPECT_EQ(head.method + " " + head.target + " " + head.Path(), "GET /a/b?c=d /a/b");
    EXPECT_TRUE(head.upgrade);
    EXPECT_EQ(head.fields,
              (std::map<std::string, std::string>{
                  {"connection", "Upgrade"}, {"empty", ""}, {"upgrade", "websocket"}}));
  }
}

TEST(HttpHeadTest, TakesAProxysTargetAndBareLineFeeds) {
  HttpHeadParser parser(Kind::kRequest);
  ASSERT_EQ(parser.Feed("HEAD http://node:9001/enr#x HTTP/1.0\nA: b\n\n"), Progress::kComplete);
  EXPECT_EQ(parser.head().method + " " + parser.head().Path(), "HEAD /enr");
  EXPECT_EQ(HttpHeadParser(Kind::kRequest).Feed("GET / HTTP/1.0\n\n"), Progress::kComplete);
}

TEST(HttpHeadTest, ReadsAResponseAndRefusesAnotherProtocolAtOnce) {
  HttpHeadParser parser(Kind::kResponse);
  ASSERT_EQ(parser.Feed("HTTP/1.1 404 No\r\nContent-Length: 9\r\n\r\n"), Progress::kComplete);
  EXPECT_EQ(parser.head().status, 404);
  EXPECT_EQ(HttpHeadParser(Kind::kResponse).Feed("SSH-2.0"), Progress::kMalformed);
  EXPECT_EQ(HttpHeadParser(Kind::kRequest).Feed("\x16\x03\x01"), Progress::kMalformed);
}

}  // namespace
}  // namespace kadgate::base
