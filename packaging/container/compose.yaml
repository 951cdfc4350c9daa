# docker compose -f packaging/container/compose.yaml up
services:
  bootnode:
    image: kadgate
    build:
      context: ../..
      dockerfile: Containerfile
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    environment:
      KADGATE_ADVERTISE: ${PUBLIC_IP:?set PUBLIC_IP to the address that other hosts reach}
      KADGATE_HTTP: 0.0.0.0:9001
    ports:
      - 9000:9000/udp
      - 127.0.0.1:9001:9001
    volumes:
      - data:/var/lib/kadgate

volumes:
  data:
