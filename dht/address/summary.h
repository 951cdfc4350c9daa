// What to tell the operator about one address family.

#ifndef KADGATE_DHT_ADDRESS_SUMMARY_H_
#define KADGATE_DHT_ADDRESS_SUMMARY_H_

#include "dht/address/whereabouts.h"

namespace kadgate::dht {

AddressStatus StatusOf(const Whereabouts& place, const Record& record);

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADDRESS_SUMMARY_H_
