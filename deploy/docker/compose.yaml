# No container engine has run this file. docs/deploy.md#containers has the first steps.
name: lumenwatch

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging: { driver: local }

services:
  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    entrypoint: [sh, /start-mosquitto.sh]
    ports: ["8883:8883"]
    networks: [broker]
    ulimits: { nofile: 262144 }
    volumes:
      - ./start-mosquitto.sh:/start-mosquitto.sh:ro
      - ../mosquitto:/deploy:ro
      - ${CERTIFICATES:?the folder of make-certificates.sh}/broker.pem:/certificates/broker.pem:ro
      - ${CERTIFICATES:?the folder of make-certificates.sh}/broker.key:/certificates/broker.key:ro
      - gateway:/var/lib/lumenwatch:ro
      - mosquitto:/var/lib/mosquitto

  gateway:
    <<: *service
    build: { context: ../.., dockerfile: deploy/docker/Dockerfile }
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    ports: ["127.0.0.1:8000:8000"]
    networks: [broker, history]
    environment:
      LUMENWATCH_BROKER: mqtt://mosquitto:1883
      LUMENWATCH_BROKER_USERNAME: gateway
      # Empty until this image has made it; Mosquitto refuses the gateway meanwhile.
      LUMENWATCH_BROKER_PASSWORD: ${BROKER_PASSWORD:-}
      LUMENWATCH_INFLUXDB_URL: http://influxdb:8086
      LUMENWATCH_INFLUXDB_ORG: lumenwatch
      LUMENWATCH_INFLUXDB_BUCKET: lumenwatch
      LUMENWATCH_INFLUXDB_TOKEN: ${INFLUXDB_TOKEN:?set it in .env}
    volumes:
      - gateway:/var/lib/lumenwatch

  influxdb:
    <<: *service
    image: influxdb:2.7
    networks: [history]
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUXDB_PASSWORD:?set it in .env}
      DOCKER_INFLUXDB_INIT_ORG: lumenwatch
      DOCKER_INFLUXDB_INIT_BUCKET: lumenwatch
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUXDB_TOKEN:?set it in .env}
      INFLUXD_REPORTING_DISABLED: "true"
    volumes:
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2

  grafana:
    <<: *service
    image: grafana/grafana:11.6.0
    cap_drop: [ALL]
    ports: ["127.0.0.1:3000:3000"]
    networks: [history]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      INFLUXDB_URL: http://influxdb:8086
      INFLUXDB_BUCKET: lumenwatch
      INFLUXDB_TOKEN: ${INFLUXDB_TOKEN:?set it in .env}
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

networks:
  broker:
  history:

volumes:
  gateway:
  mosquitto:
  influxdb:
  influxdb-config:
  grafana:
