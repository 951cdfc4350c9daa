// What to tell the operator about one address family.

#ifndef KADGATE_DHT_ADDRESS_SUMMARY_H_
#define KADGATE_DHT_ADDRESS_SUMMARY_H_

#include "dht/address/endpoint_selector.h"

namespace kadgate::dht {

AddressStatus StatusOf(const EndpointSelector& selector, const Record& record);

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADDRESS_SUMMARY_H_
