#include "io/dns_query.h"

#include <arpa/nameser.h>
#include <netdb.h>

#include "base/bytes.h"

namespace kadgate::io {
namespace {

struct Question {
  int type;
  bool search;
  std::function<void(int, DnsAnswer)> done;
};

#if ARES_VERSION >= 0x011c00

template <typename Address>
Bytes BytesOf(const Address* address) {
  return ToBytes({reinterpret_cast<const uint8_t*>(address), sizeof *address});
}

void Read(const ares_dns_rr_t* record, int type, DnsAnswer& answer) {
  if (static_cast<int>(ares_dns_rr_get_type(record)) != type) return;  // Such as a CNAME.
  if (type == ns_t_a) {
    answer.addresses.push_back(BytesOf(ares_dns_rr_get_addr(record, ARES_RR_A_ADDR)));
  } else if (type == ns_t_aaaa) {
    answer.addresses.push_back(BytesOf(ares_dns_rr_get_addr6(record, ARES_RR_AAAA_ADDR)));
  } else if (type == ns_t_srv) {
    answer.services.push_back({ares_dns_rr_get_str(record, ARES_RR_SRV_TARGET),
                               ares_dns_rr_get_u16(record, ARES_RR_SRV_PORT),
                               ares_dns_rr_get_u16(record, ARES_RR_SRV_PRIORITY),
                               ares_dns_rr_get_u16(record, ARES_RR_SRV_WEIGHT)});
  } else {
    size_t size = 0;
    const uint8_t* joined = ares_dns_rr_get_bin(record, ARES_RR_TXT_DATA, &size);
    answer.texts.emplace_back(AsText({joined, size}));
  }
}

void Send(ares_channel channel, const std::string& name, Question* question) {
  const auto on_reply = [](void* context, ares_status_t status, size_t /*timeouts*/,
                           const ares_dns_record_t* reply) {
    const std::unique_ptr<Question> asked(static_cast<Question*>(context));
    DnsAnswer answer;
    for (size_t i = 0; i < ares_dns_record_rr_cnt(reply, ARES_SECTION_ANSWER); ++i) {
      Read(ares_dns_record_rr_get_const(reply, ARES_SECTION_ANSWER, i), asked->type, answer);
    }
    if (status != ARES_EDESTRUCTION) asked->done(status, std::move(answer));
  };
  const auto type = static_cast<ares_dns_rec_type_t>(question->type);
  if (!question->search) {
    ares_query_dnsrec(channel, name.c_str(), ARES_CLASS_IN, type, on_reply, question, nullptr);
    return;
  }
  ares_dns_record_t* query = nullptr;
  ares_status_t status =
      ares_dns_record_create(&query, 0, ARES_FLAG_RD, ARES_OPCODE_QUERY, ARES_RCODE_NOERROR);
  if (status == ARES_SUCCESS) {
    status = ares_dns_record_query_add(query, name.c_str(), type, ARES_CLASS_IN);
  }
  status == ARES_SUCCESS ? void(ares_search_dnsrec(channel, query, on_reply, question))
                         : on_reply(question, status, 0, nullptr);
  ares_dns_record_destroy(query);
}

#else

int ParseServices(ByteView answer, std::vector<ServiceRecord>& out) {
  ares_srv_reply* first = nullptr;
  const int status = ares_parse_srv_reply(answer.data(), answer.size(), &first);
  for (const ares_srv_reply* reply = first; reply != nullptr; reply = reply->next) {
    out.push_back({reply->host, reply->port, reply->priority, reply->weight});
  }
  ares_free_data(first);
  return status;
}

int ParseTexts(ByteView answer, std::vector<std::string>& out) {
  ares_txt_ext* first = nullptr;
  const int status = ares_parse_txt_reply_ext(answer.data(), answer.size(), &first);
  for (const ares_txt_ext* piece = first; piece != nullptr; piece = piece->next) {
    if (piece->record_start != 0 || out.empty()) out.emplace_back();
    out.back() += AsText({piece->txt, piece->length});
  }
  ares_free_data(first);
  return status;
}

int Parse(ByteView reply, int type, DnsAnswer& answer) {
  if (type == ns_t_srv) return ParseServices(reply, answer.services);
  if (type == ns_t_txt) return ParseTexts(reply, answer.texts);
  hostent* host = nullptr;
  const int status =
      type == ns_t_a ? ares_parse_a_reply(reply.data(), reply.size(), &host, nullptr, nullptr)
                     : ares_parse_aaaa_reply(reply.data(), reply.size(), &host, nullptr, nullptr);
  if (status == ARES_SUCCESS) answer.addresses = TakeAddresses(host);
  return status;
}

void Send(ares_channel channel, const std::string& name, Question* question) {
  const auto on_reply = [](void* context, int status, int /*timeouts*/, uint8_t* reply, int size) {
    const std::unique_ptr<Question> asked(static_cast<Question*>(context));
    DnsAnswer answer;
    if (status == ARES_SUCCESS) {
      status = Parse({reply, static_cast<size_t>(size)}, asked->type, answer);
    }
    if (status != ARES_EDESTRUCTION) asked->done(status, std::move(answer));
  };
  const auto ask = question->search ? ares_search : ares_query;
  ask(channel, name.c_str(), ns_c_in, question->type, on_reply, question);
}

#endif

}  // namespace

void AskDns(ares_channel channel, const std::string& name, int type, bool search,
            std::function<void(int, DnsAnswer)> done) {
  Send(channel, name, new Question{type, search, std::move(done)});
}

std::vector<Bytes> TakeAddresses(hostent* host) {
  std::vector<Bytes> addresses;
  for (char** entry = host->h_addr_list; *entry != nullptr; ++entry) {
    addresses.emplace_back(*entry, *entry + host->h_length);
  }
  ares_free_hostent(host);
  return addresses;
}

}  // namespace kadgate::io
