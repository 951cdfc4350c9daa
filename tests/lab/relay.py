"""relay.py IP SERVER_IP PEER_IP... passes UDP between a server and each peer, on a port for each.

The first port is 2000. It prints the IPs in each discv4 Neighbours packet from the server. A line
of input has it send the last FindNode again, twenty times, and print the bytes that went and came.
"""

import re
import select
import socket
import sys
import time

PORT = 9000
FIND_NODE, NEIGHBOURS = 3, 4
# In RLP: a list of an IPv4 address, two ports and a key.
NODE = re.compile(rb"\xf8.\x84(....)\x82..(?:\x80|\x82..)\xb8\x40.{64}", re.S)


def type_of(packet):
    """After the hash and the signature."""
    return packet[97] if len(packet) > 97 else None


def replay(link, packet, server):
    back = 0
    for _ in range(20):
        link.sendto(packet, server)
        time.sleep(0.06)
    while select.select([link], [], [], 0.5)[0]:
        reply = link.recv(2000)
        back += len(reply) if type_of(reply) == NEIGHBOURS else 0
    print(20 * len(packet), back, flush=True)


def main(own, server_ip, *peer_ips):
    server, peers, last = (server_ip, PORT), {}, None
    for number, ip in enumerate(peer_ips):
        link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        link.bind((own, 2000 + number))
        peers[link] = (ip, PORT)
    print("ready", flush=True)
    while True:
        for link in select.select([sys.stdin, *peers], [], [])[0]:
            if link is sys.stdin:
                return sys.stdin.readline() and replay(*last, server)
            packet, sender = link.recvfrom(2000)
            link.sendto(packet, peers[link] if sender == server else server)
            if sender != server and type_of(packet) == FIND_NODE:
                last = link, packet
            if sender == server and type_of(packet) == NEIGHBOURS:
                print("Neighbours", *map(socket.inet_ntoa, NODE.findall(packet)), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
