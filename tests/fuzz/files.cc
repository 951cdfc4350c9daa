// What users type and save: text, lists, addresses, keys, config files and crawl files.

#include "base/files.h"

#include "crypto/key_file.h"
#include "ethereum/libp2p.h"
#include "io/plugins/instance.h"
#include "tests/fuzz/driver.h"
#include "tests/support/files.h"
#include "tools/config_file.h"
#include "tools/crawl/formats.h"
#include "tools/output.h"
#include "tools/record_input.h"
#include "wire/record.h"

namespace kadgate::fuzz {
namespace {

namespace formats = tools::formats;

enum Mode : uint8_t { kList, kWord, kFile, kNodesJson, kNdjson, kCsv, kModes };

void ReadWord(std::string_view word) {
  if (const auto endpoint = Endpoint::Parse(word, 1)) {
    Expect(Endpoint::Parse(endpoint->ToString()) == endpoint, "printing an endpoint");
  }
  if (const auto subnet = Subnet::Parse(word)) subnet->Contains(subnet->base());
  if (const auto url = tools::ParseIfUrl(word); url && url->ok()) {
    const std::string text = (*url)->ToString();
    const auto again = wire::NodeUrl::Parse(text);
    Expect(again.ok() && again->ToString() == text, "printing a URL");
  }
  tools::ParseNodeId(word).IgnoreError();
  tools::JsonObject::Quote(word);
  plugins::Spec::Parse(std::string(word)).IgnoreError();
}

template <typename Parse, typename Format>
void ReadCrawl(std::string_view text, Parse parse, Format format) {
  std::string written;
  try {
    tools::Problems passed_over;
    written = format(parse(text, &passed_over));
  } catch (const formats::Fault&) {
    return;
  }
  parse(written, nullptr);  // Throws, and so fails, if we cannot read what we wrote.
}

}  // namespace

void Run(uint8_t mode, ByteView data) {
  static const test::TempDir dir;
  const std::string_view text = AsText(data);
  switch (mode % kModes) {
    case kList:
      for (const auto& entry : base::SplitList(base::DecodeText(text).value_or(""))) {
        for (const std::string& item : tools::SplitItems(entry.text)) ReadWord(item);
      }
      return;
    case kWord:
      return ReadWord(text);
    case kFile:
      crypto::ReadKeyFile(dir.Write("file", text)).IgnoreError();
      tools::RecordList().Read(dir / "file", tools::Crawled::kAll).IgnoreError();
      return tools::ReadConfigFile(dir / "file").IgnoreError();
    case kNodesJson:
      return ReadCrawl(text, formats::ParseNodesJson, formats::FormatNodesJson);
    case kNdjson:
      return ReadCrawl(text, formats::ParseNdjson, formats::FormatNdjson);
    default:
      return ReadCrawl(text, formats::ParseCsv, formats::FormatCsv);
  }
}

std::vector<Bytes> Seeds() {
  const auto key = crypto::PrivateKey::Parse(Bytes(32, 7)).value();
  const Record record = wire::SignRecord(key, 1, {}).value();
  const std::string json = R"({")" + record.id().ToString() + R"(":{"seq":1,"record":")" +
                           record.ToString() +
                           R"(","score":2,"lastResponse":"2026-01-01T00:00:00Z"}})";
  const tools::CrawlFile crawl = formats::ParseNodesJson(json);
  return {
      Input(kList, AsBytes("\xef\xbb\xbf# a\r\n- \"" + record.ToString() + "\", ::1/64")),
      Input(kList, Bytes{0xff, 0xfe, 'a', 0, 0x3d, 0xd8, 0x00, 0xde}),
      Input(kWord, AsBytes("[::1]:9000")),
      Input(kWord, AsBytes("/dns4/a.example/udp/1/p2p/" + ethereum::PeerIdOf(key.public_key()))),
      Input(kWord, AsBytes(wire::NodeUrl{key.public_key(), "::1", 1, 2}.ToString())),
      Input(kWord, AsBytes("erlang:name=a@b,listen=127.0.0.1:0")),
      Input(kFile, AsBytes("0x" + std::string(64, '1'))),
      Input(kFile, AsBytes("0x08021220" + std::string(64, '1'))),
      Input(kFile, AsBytes(R"({"privKey": "CAISIBERERERERERERERERERERERERERERERERERERERERER"})")),
      Input(kFile, AsBytes("b: [" + record.ToString() + ", enode://00@[::1]:1]")),
      Input(kFile, AsBytes("a = [\"b\", 1]\nc = true")),
      Input(kNodesJson, AsBytes(json)),
      Input(kNdjson, AsBytes(formats::FormatNdjson(crawl))),
      Input(kCsv, AsBytes(formats::FormatCsv(crawl)))};
}

}  // namespace kadgate::fuzz
