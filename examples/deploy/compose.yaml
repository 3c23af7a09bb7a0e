# A broker, a producer of ten orders a second, and the consumer. From this folder:
#   docker compose up --build
#   docker compose run --rm --no-deps consumer query /data/events "SELECT count(*) FROM events"
services:
  kafka:
    image: apache/kafka:4.1.1
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: [kafka:/var/lib/kafka/data]
    healthcheck:
      # Healthy once the topic exists.
      test: /opt/kafka/bin/kafka-topics.sh --bootstrap-server localhost:9092 --create --if-not-exists --topic orders --partitions 6
      interval: 15s
      retries: 10

  producer:
    image: apache/kafka:4.1.1
    depends_on:
      kafka: { condition: service_healthy }
    init: true
    entrypoint: [bash, -c]
    command:
      - >-
        while sleep 0.1; do echo "{\"ts\":$$(date +%s),\"order_id\":$$RANDOM$$RANDOM}"; done |
        /opt/kafka/bin/kafka-console-producer.sh --bootstrap-server kafka:9092 --topic orders

  consumer:
    build: { context: ../.., dockerfile: examples/deploy/Dockerfile }
    depends_on:
      kafka: { condition: service_healthy }
    environment:
      PROTEUS_BROKERS: kafka:9092
      PROTEUS_TOPIC: orders
      PROTEUS_GROUP: orders-table
      PROTEUS_INDEX: order_id
    ports: ["127.0.0.1:9464:9464"]
    volumes: [tables:/data]
    stop_grace_period: 60s
    restart: unless-stopped

volumes:
  kafka:
  tables:
