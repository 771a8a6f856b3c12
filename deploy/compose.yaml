# Put gateway.toml in a folder "site" beside this file, with data_dir = "/var/lib/brakewatch".
services:
  brakewatch:
    image: brakewatch
    build:
      context: ..
      dockerfile: deploy/Containerfile
    restart: unless-stopped
    # The configuration alone then decides what listens where, and servers see their clients' real addresses.
    network_mode: host
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    tmpfs: [/tmp]
    volumes:
      - ./site:/etc/brakewatch:ro
      - data:/var/lib/brakewatch

volumes:
  data:
