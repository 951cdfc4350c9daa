// The C API's records, values and IDs.

#include "tests/api/c_fixture.h"
#include "tests/support/files.h"

namespace kadgate::test::c {
namespace {

constexpr char kEip778[] =
    "enr:-IS4QHCYrYZbAKWCBRlAy5zzaDZXJBGkcnh4MHcBFZntXNFrdvJjX04jRzjzCBOonrkTfj499SZuOh8R33Ls8RRc"
    "y5wBgmlkgnY0gmlwhH8AAAGJc2VjcDI1NmsxoQPKY0yuDUmstAHYpMa2_oxVtw0RW_QAdpzBQA8yWM0xOIN1ZHCCdl8";

TEST(CRecord, ReadsTheExampleOfEip778) {
  kadgate_record* record = nullptr;
  EXPECT_EQ(Code(kadgate_record_parse("enr:AAAA", &record)), KADGATE_INVALID_ARGUMENT);
  ASSERT_EQ(Code(kadgate_record_parse(kEip778, &record)), 0);
  const Owned<kadgate_record> copy(kadgate_record_copy(record), kadgate_record_free);
  kadgate_record_free(record);
  EXPECT_EQ(ToHex({kadgate_record_id(copy.get()), 4}), "a448f24c");
  EXPECT_EQ(kadgate_record_seq(copy.get()), 1);
  EXPECT_STREQ(kadgate_record_udp4(copy.get()), "127.0.0.1:30303");
  EXPECT_EQ(kadgate_record_udp6(copy.get()), nullptr);
  size_t size = 0;
  EXPECT_EQ(kadgate_record_get(copy.get(), "absent", &size), nullptr);
  const uint8_t* bytes = kadgate_record_get(copy.get(), "id", &size);
  EXPECT_EQ(AsText({bytes, size}), "v4");
  bytes = kadgate_record_encoded(copy.get(), &size);
  ASSERT_EQ(Code(kadgate_record_decode(bytes, size, &record)), 0);
  EXPECT_STREQ(kadgate_record_text(record), kEip778);
  kadgate_record_free(record);
}

TEST(CRecord, ListsTheEntriesOfThatExample) {
  Heard entries;
  kadgate_record_entries(
      Parsed(kEip778).get(),
      [](void* heard, const char* key, size_t key_size, const uint8_t* value, size_t size) {
        Tell(heard, (std::string(key, key_size) + "=" + ToHex({value, size})).c_str());
      },
      &entries);
  EXPECT_EQ(entries.all(),
            (Texts{"id=827634", "ip=847f000001",
                   "secp256k1=a103ca634cae0d49acb401d8a4c6b6fe8c55b70d115bf400769cc1400f3258cd3138",
                   "udp=82765f"}));
}

TEST(CRecord, HasAnEnodeUrlIfItHasAnEndpoint) {
  // The example's key has this x and an odd y on secp256k1.
  EXPECT_STREQ(kadgate_record_enode_url(Parsed(kEip778).get()),
               "enode://ca634cae0d49acb401d8a4c6b6fe8c55b70d115bf400769cc1400f3258cd3138"
               "7574077f301b421bc84df7266c44e9e6d569fc56be00812904767bf5ccd1fc7f@127.0.0.1:0?"
               "discport=30303");
  const auto client = StartC(nullptr, Options({{"client_only", "true"}}));
  EXPECT_EQ(kadgate_record_enode_url(RecordOf(client).get()), nullptr);
}

TEST(CRecord, ListsNestAsInTheExamplesOfRlp) {
  const auto list = [](const std::vector<const char*>& items) {
    Heard made;
    const int code = Code(kadgate_value_from_list(items.data(), items.size(), Tell, &made));
    EXPECT_EQ(made.size(), code == 0 ? 1 : 0);
    return code == 0 ? made.all().at(0) : std::to_string(code);
  };
  EXPECT_EQ(list({"text:cat", "text:dog"}), "rlp:c88363617483646f67");
  EXPECT_EQ(list({}), "rlp:c0");
  EXPECT_EQ(list({list({"23aa1351", "int:0"}).c_str()}), "rlp:c7c68423aa135180");
  EXPECT_EQ(list({"int:1", "int:x"}), std::to_string(KADGATE_INVALID_ARGUMENT));
  EXPECT_EQ(list({nullptr}), std::to_string(KADGATE_INVALID_ARGUMENT));
}

TEST(CRecord, AListIsOnlyCheckedIfNothingVisitsIt) {
  const char* const items[] = {"int:1", "int:x"};
  EXPECT_EQ(Code(kadgate_value_from_list(items, 1, nullptr, nullptr)), 0);
  EXPECT_EQ(Code(kadgate_value_from_list(items, 2, nullptr, nullptr)), KADGATE_INVALID_ARGUMENT);
}

TEST(CRecord, TheLogDistanceIsThatOfTheFirstBitThatDiffers) {
  const uint8_t zero[32] = {};
  uint8_t other[32] = {};
  EXPECT_EQ(kadgate_log_distance(zero, other), 0);
  other[31] = 5;
  EXPECT_EQ(kadgate_log_distance(zero, other), 3);
  other[0] = 0x80;
  EXPECT_EQ(kadgate_log_distance(other, zero), 256);
}

}  // namespace
}  // namespace kadgate::test::c
