# The fleet in two shards: RAILTWIN_SHARDS=2 docker compose -f docker-compose.yml -f docker-compose.shards.yml up
# The train, atc and planner of the main file take the first shard, and these the second.

x-shard: &shard
  image: railtwin:local
  pull_policy: never
  environment:
    RAILTWIN_BROKER: mqtt://mosquitto:1883
    RAILTWIN_SECRETS: /secrets
    RAILTWIN_SCENARIO: ${RAILTWIN_SCENARIO:-iran-north}
    RAILTWIN_EXTERNAL: ${RAILTWIN_EXTERNAL:-}
    RAILTWIN_SHARDS: ${RAILTWIN_SHARDS:?set RAILTWIN_SHARDS=2}
  restart: unless-stopped
  init: true
  volumes:
    - ./config:/config:ro
    - secrets:/secrets:ro
  healthcheck:
    test: [CMD, sh, -c, 'at=$$(stat -c %Y "$$RAILTWIN_HEALTH_FILE") && [ $$(($$(date +%s) - at)) -lt 30 ]']
    interval: 15s
    timeout: 5s
    retries: 4
    start_period: 20s
  depends_on:
    mosquitto:
      condition: service_healthy

services:
  train-2:
    <<: *shard
    command: [railtwin, service, train, --shard, "2"]
  atc-2:
    <<: *shard
    command: [railtwin, service, atc, --shard, "2"]
  planner-2:
    <<: *shard
    command: [railtwin, service, planner, --shard, "2"]
