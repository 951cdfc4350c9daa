#include "base/files.h"

#include <sys/stat.h>

#include "crypto/key_file.h"
#include "tests/support/files.h"

namespace kadgate::base {
namespace {

using crypto::ReadKeyFile;

const std::string kHexKey = "b71c71a67e1177ad4e901695e1b4b9ee17ae16c6668d313eac2f96dbcda3f291";

std::string Utf16(const std::string& ascii, bool big_endian) {
  std::string out;
  for (char c : ascii) out += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return out;
}

TEST(KeyFile, ReadsTheSameHoweverItWasSaved) {
  const test::TempDir dir;
  for (const std::string& content :
       {kHexKey, "0x" + kHexKey + "\n", "\xef\xbb\xbf" + kHexKey + "\r\n",
        "# node key\n\n  \"" + kHexKey + "\"  # keep secret\n", "- " + kHexKey + "\r",
        "\xff\xfe" + Utf16(kHexKey + "\r\n", false), "\xfe\xff" + Utf16(kHexKey, true),
        Utf16(kHexKey, false), std::string(AsText(test::Hex(kHexKey)))}) {
    const auto key = ReadKeyFile(dir.Write("key", content));
    ASSERT_TRUE(key.ok()) << key.status() << Printable(content);
    EXPECT_EQ(ToHex(key->secret()), kHexKey);
  }
}

TEST(KeyFile, ReadsLibp2psFormsAsTekuAndLodestarSaveThem) {
  const test::TempDir dir;
  const std::string ones(64, '1');
  const std::string base64 = "CAISIBERERERERERERERERERERERERERERERERERERERERER";
  const std::string json = "{\n  \"id\": \"16Uiu2\",\n  \"privKey\": \"" + base64 + "\"\n}\n";
  for (const std::string& content :
       {"0x08021220" + ones, "--- \"0x08021220" + ones + "\"\n", "0802122100" + ones, base64, json,
        "\xff\xfe" + Utf16(json, false), std::string(AsText(test::Hex("08021220" + ones)))}) {
    const auto key = ReadKeyFile(dir.Write("key", content));
    ASSERT_TRUE(key.ok()) << key.status() << Printable(content);
    EXPECT_EQ(ToHex(key->secret()), ones);
  }
  EXPECT_EQ(ToHex(ReadKeyFile(dir.Write("key", "0802121f" + ones.substr(2))).value().secret()),
            "00" + ones.substr(2));
}

TEST(KeyFile, AFormThatIsNotReadIsNamed) {
  const test::TempDir dir;
  for (const auto& [content, name] :
       std::map<std::string, std::string>{{R"({"crypto": {"kdf": {}}})", "encrypted keystore"},
                                          {R"({"id": "16Uiu2"})", "without a \"privKey\""},
                                          {"-----BEGIN EC PRIVATE KEY-----\nAA\n", "PEM"},
                                          {"08011240" + kHexKey + std::string(64, '1'), "Ed25519"},
                                          {"0802122102" + kHexKey, "public key"},
                                          {"08021220" + kHexKey.substr(2), "wrong length"},
                                          {"enr:-IS4Q", "public address"}}) {
    const std::string message(ReadKeyFile(dir.Write("key", content)).status().message());
    EXPECT_NE(message.find(name), std::string::npos) << message;
  }
}

TEST(KeyFile, DamageIsAnErrorThatNamesTheFileAndHidesTheKey) {
  const test::TempDir dir;
  for (const std::string& content : {std::string(), kHexKey.substr(0, 32), kHexKey.substr(0, 63),
                                     kHexKey + "\nmore", std::string(64, '0')}) {
    const std::string message(ReadKeyFile(dir.Write("key", content)).status().message());
    EXPECT_TRUE(message.starts_with(dir / "key")) << content;
    EXPECT_EQ(message.find(kHexKey.substr(0, 8)), std::string::npos);
  }
}

TEST(List, EntriesKeepTheirLineNumbers) {
  const auto entries = SplitList("---\n# all\n- a # first\n\n'b#2',\n");
  ASSERT_EQ(entries.size(), 2);
  EXPECT_EQ(entries[0].text, "a");
  EXPECT_EQ(entries[0].line, 3);
  EXPECT_EQ(entries[1].text, "b#2");
  EXPECT_EQ(entries[1].line, 5);
}

TEST(AtomicWrite, IsPrivateAndReplacesOnlyWhenAllowed) {
  const test::TempDir dir;
  ASSERT_TRUE(WriteFileAtomically(dir / "f", "one", IfExists::kFail).ok());
  struct stat info {};
  stat((dir / "f").c_str(), &info);
  EXPECT_EQ(info.st_mode & 0777, 0600);
  EXPECT_TRUE(absl::IsAlreadyExists(WriteFileAtomically(dir / "f", "two", IfExists::kFail)));
  EXPECT_EQ(*ReadFile(dir / "f"), "one");
  ASSERT_TRUE(WriteFileAtomically(dir / "f", "three").ok());
  EXPECT_EQ(*ReadFile(dir / "f"), "three");
}

TEST(ReadFile, StopsAtTheLimit) { EXPECT_FALSE(ReadFile("/dev/zero", 100000).ok()); }

}  // namespace
}  // namespace kadgate::base
